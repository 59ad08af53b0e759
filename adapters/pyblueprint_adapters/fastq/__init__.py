"""From raw reads to barcode counts, and from read pairs to a barcode map. Both stream."""
