"""Proteins at several promoters that share one filter."""
