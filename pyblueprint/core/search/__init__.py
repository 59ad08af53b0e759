"""Propose sites, count them against shuffles, and group them into elements."""
