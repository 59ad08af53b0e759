"""Opening any file, compressed or not, within the stated limits."""
