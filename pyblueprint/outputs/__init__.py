"""What is done with a run: words, predictions, designs, motifs and exports. None needs torch."""
