"""Matching filters."""

import numpy as np

from deghost_cli.gather import Array


def shifted_copies(traces: Array, shifts: Array) -> Array:
    """(model, trace, time) to (model, shift, trace, time), each delayed by so many samples."""
    padded = np.pad(traces, ((0, 0), (0, 0), (shifts[-1], -shifts[0])))
    copies = np.lib.stride_tricks.sliding_window_view(padded, traces.shape[2], axis=2)
    return copies[:, :, ::-1].transpose(0, 2, 1, 3)
