"""What a run is: its options, its tables, and its folder on disk. Plain data, below all the rest."""
