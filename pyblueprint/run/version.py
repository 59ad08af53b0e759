"""The version that a run records."""

__version__ = "0.2.0"
