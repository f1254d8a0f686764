"""Deghosting with delays searched in the data."""
