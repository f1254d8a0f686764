"""Bringing a line in: positions into its headers, and many files into one."""
