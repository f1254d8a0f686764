"""Bringing a line in: positions into its headers, and many files into one."""

FEET_IN_SU = "SU cannot say that lengths are in feet; give later commands --units feet"
