"""What is reported about a fitted library."""
