"""Modelled shots with known answers."""
