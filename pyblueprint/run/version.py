"""The version that a run records."""

__version__ = "0.1.0"
