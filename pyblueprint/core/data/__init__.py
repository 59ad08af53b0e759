"""A promoter's libraries, and batches of them as tensors."""
