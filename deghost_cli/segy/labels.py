"""Whether samples are in the format that they are labelled with."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.segy import samples
from deghost_cli.segy.samples import IBM, IEEE, INT32

FEWEST = 30  # different words, to say anything
ENOUGH = 150  # so many IEEE floats all pass for IBM ones once in 100,000 times
# A twelfth of IEEE floats start their fraction with a zero digit, as no normalised IBM float does.
IEEE_SHARE = 0.02, 0.3
WHITER = 0.5  # in the log of spectral flatness: a wrong reading distorts, and so whitens
LOOKED_AT = 64  # traces


def true_format(body: Array, code: int, order: str) -> tuple[int | None, bool]:
    """The format of rows of four-byte samples, if they show it, and whether that is sure."""
    rows = np.flatnonzero(body.any(axis=1) & ~samples.hold_text(body))
    body = np.ascontiguousarray(body[rows[:: len(rows) // LOOKED_AT + 1]])
    words = np.unique(body.view(order + "u4").ravel()[:: body.size // 2**16 + 1])
    words = words[words & 0x7FFFFFFF != 0]
    if len(words) < FEWEST:
        return None, True
    tops, whole = words >> 24, code not in (IBM, IEEE)
    # Integers swing about zero, where floats would be under 1e-37 or not numbers at all.
    if min(np.mean(tops == 0), np.mean(tops == 0xFF)) > 0.2:
        return INT32, True
    powers = tops & 0x7F
    if whole and (np.mean((powers > 0x10) & (powers < 0x60)) < 0.99 or not (tops >> 7).any()):
        return code, True
    unnormalised = np.mean(words & 0xF00000 == 0)
    # A velocity model, for one, has too narrow a range to tell.
    if len(np.unique(powers)) < 3 or not unnormalised and len(words) < ENOUGH:
        return None, True
    if not unnormalised:
        return IBM, True
    if code != IBM or not IEEE_SHARE[0] < unnormalised < IEEE_SHARE[1]:
        return IEEE if whole else code, True
    gain = _flatness(body, IBM, order) - _flatness(body, IEEE, order)
    return IEEE if gain > WHITER else IBM, abs(gain) > WHITER


def _flatness(body: Array, code: int, order: str) -> float:
    """The usual trace's Wiener entropy: the log of its spectrum's geometric mean over its mean."""
    traces = np.nan_to_num(samples.decode(body, code, order)).astype(float)
    power = abs(np.fft.rfft(traces * np.hanning(traces.shape[1]))) ** 2 + 1e-300
    return float(np.median(np.log(power).mean(axis=1) - np.log(power.mean(axis=1))))
