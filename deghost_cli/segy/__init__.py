"""Bytes to gathers and back."""
