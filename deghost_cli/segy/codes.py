"""Trace identification codes, bytes 29-30."""

import numpy as np

from deghost_cli.gather import Array

PRESSURE, VERTICAL, ROTATED_VERTICAL = 11, 12, 15
DOWN_GOING = 111  # in the range that the standard leaves for optional use
INTERPOLATED = 16384  # added to the code of a trace that was not recorded
DEAD, HYDROPHONE, HORIZONTAL = (2, 3), (0, 1, PRESSURE), (13, 14, 16, 17)
AUXILIARY = (*range(4, 11), *range(18, 23))
KNOWN = (*DEAD, *HYDROPHONE, *HORIZONTAL, *AUXILIARY, VERTICAL, DOWN_GOING)


def plain(codes: Array) -> Array:
    """Each code as that of the sensor, whether or not its trace was interpolated or rotated."""
    codes = np.where(codes >= INTERPOLATED, codes - INTERPOLATED, codes)
    return np.where(codes == ROTATED_VERTICAL, VERTICAL, codes)
