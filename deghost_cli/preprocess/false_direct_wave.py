"""The sea bed's reflection, where it passes for the direct wave.

Far from the gun or abeam of it, the direct wave is faint, and the reflection from a shallow sea bed
has nearly its time and moveout. A signature fitted to that would take the reflection away.
"""

from dataclasses import replace

import numpy as np

from deghost_cli.dsp.picking import first_breaks
from deghost_cli.gather import Array, alive
from deghost_cli.physics.direct_wave import Signature, direct_wave, source_distances
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording

ONSET_FRACTION = 0.3  # of a trace's strongest echo: the first that is so strong is the sea bed's
# Of the farthest trace's distance to the nearest's: over that range, fading tells the two apart.
MIN_OFFSET_RATIO = 2.5
MIN_ECHO = 0.3  # of the source's own pulse at that distance: a sea bed of 0.15, with its two ghosts


def is_distant(distances: Array) -> bool:
    """Whether traces at these distances from the gun differ too little to tell the two apart."""
    return bool(distances.max() <= MIN_OFFSET_RATIO * distances.min())


def is_sea_bed(signature: Signature, near: Recording, water: Water) -> bool:
    """Whether the signature fitted to the `near` traces is too strong for the echoes just after it.

    The reflection is several times the direct wave, and so is the source that would explain it.
    """
    live, times = alive(near.data), near.gather.times
    stations, line = near.receivers[live], near.line_source
    due = source_distances(stations)[:, None] / water.velocity
    if near.on_sea_bed or not len(due) or not is_distant(due):
        return False
    model, alone = (
        direct_wave(signature, stations, times, one, line, near.band.top)
        for one in (water, replace(water, reflectivity=0.0))
    )
    # Differences leave out the swell, and the gain undoes the spreading.
    echoes = abs(np.diff(near.data[live] - model)) * (abs(times[1:]) / due) ** (0.5 if line else 1)
    peaks = echoes.max(axis=1, keepdims=True)
    soon = times[first_breaks(echoes, ONSET_FRACTION)] < 2 * due[:, 0]
    strength = np.median(peaks[:, 0] / (abs(np.diff(alone)).max(axis=1) + 1e-30))
    return bool(soon.mean() > 0.5 and strength < MIN_ECHO * abs(water.reflectivity))
