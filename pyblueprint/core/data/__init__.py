"""A library as tensors."""
