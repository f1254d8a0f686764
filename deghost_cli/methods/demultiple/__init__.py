"""Removal of water-layer multiples."""
