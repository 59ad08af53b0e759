"""Estimating information and climbing it: what both methods share."""
