"""Deghosting, wavefield separation, demultiple and imaging of marine shot gathers."""

__version__ = "0.1.0"
