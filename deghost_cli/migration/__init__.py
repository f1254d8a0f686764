"""Depth imaging with primaries and multiples."""
