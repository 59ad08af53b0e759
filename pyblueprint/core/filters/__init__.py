"""Learn the filters, by the default method or by the paper's recipe."""
