"""Shots in order through workers or a cluster, with progress and resume."""
