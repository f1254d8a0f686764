"""Physics that the methods share.

Spectra are functions of s = damping + i*omega, so a delay t is the factor exp(-s t).
Depth and Vz are positive down.
"""
