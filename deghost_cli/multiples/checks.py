"""What a demultiple removed, what it left, and the verdict on that."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import weighted_median
from deghost_cli.gather import Array
from deghost_cli.multiples.weights import balancing
from deghost_cli.report import Report

# Periods are those of the band's upper edge.
WINDOW_TRACES, WINDOW_PERIODS = 16, 12  # in which the data is compared with a prediction
LAG_PERIODS = 2.5  # by which that may be out
CHANCE_LAG_PERIODS = 10  # a prediction this much too early matches only by chance
MIN_EVIDENCE = 0.04  # of the data's energy, that must match beyond chance if multiples are to show
MAX_LEFT = 0.5  # of the multiples' energy
MAX_ADDED = 0.1  # of the data's energy: multiples that cancel primaries by chance hide less


@dataclass(frozen=True)
class Energies:
    """From the first multiple on, with the record's level evened out."""

    before: float = 0.0
    after: float = 0.0
    predicted_before: float = 0.0  # the part that looks like the prediction, less chance
    predicted_after: float = 0.0  # that, times the median share of it that a window keeps

    @classmethod
    def of(
        cls, data: Array, model: Array, predicted: Array, late: Array, period: float
    ) -> "Energies":
        """`model` was subtracted. `predicted` has the multiples' times, but is not matched."""
        weights = balancing(data, late, period)
        parts = data * weights, (data - model) * weights
        count = data.shape[1]
        analytic = fft.ifft(fft.rfft(predicted / (abs(predicted).max() or 1)), count)
        (alike, still), size = _likeness(parts, analytic, weights, period, 0)
        (chance,), _ = _likeness(parts[:1], analytic, weights, period, -CHANCE_LAG_PERIODS)
        # A window cannot hold much more of the multiples than was predicted. The rest is primaries.
        share = (size * alike.sum() / size.sum() / (alike + 1e-30)).clip(max=1)
        shown = max(float(np.sum((alike - chance) * share)), 0)
        # A primary beside a multiple looks like one that stayed, so a few windows must not decide.
        left = weighted_median(still / (alike + 1e-30), size)
        before, after = (float(np.sum(part**2, dtype=float)) for part in parts)
        return cls(before, after, shown, shown * left)

    def __add__(self, other: "Energies") -> "Energies":
        return Energies(*np.add(astuple(self), astuple(other)))


def _likeness(
    parts: tuple[Array, ...], analytic: Array, weights: Array, period: float, lag: float
) -> tuple[Array, Array]:
    """By window, the energy of each part that a gain, phase and shift of the prediction explain.

    The prediction's own energy comes second.
    """
    edges = [
        np.arange(0, n, size)
        for n, size in zip(
            weights.shape, (WINDOW_TRACES, round(WINDOW_PERIODS * period)), strict=True
        )
    ]

    def sums(values: Array) -> Array:
        return np.asarray(np.add.reduceat(np.add.reduceat(values, edges[1], axis=1), edges[0]))

    best = np.zeros((len(parts), *map(len, edges)))
    for shift in np.unique(np.rint(period * (lag + LAG_PERIODS * np.linspace(-1, 1, 7)))):
        moved = np.roll(analytic, int(shift), axis=1) * weights
        size = sums(power(moved)) + 1e-30
        np.maximum(best, [power(sums(part * moved)) / size for part in parts], out=best)
    return 2 * best, sums(power(np.roll(analytic, round(period * lag), axis=1) * weights)) + 1e-30


def report_removal(energies: Energies, remedy: str, report: Report) -> None:
    """Log what was removed and what is left. The second needs multiples that show."""
    removed = 10 * np.log10((energies.before + 1e-30) / (energies.after + 1e-30))
    report.found["multiples_removed_db"] = round(float(removed), 1)
    if energies.after > (1 + MAX_ADDED) * energies.before:
        report.doubt("multiples", f"the subtraction added {-removed:.1f} dB of energy", remedy)
    if energies.predicted_before <= MIN_EVIDENCE * energies.before:
        return
    left = float(np.clip(energies.predicted_after / energies.predicted_before, 0, 1))
    report.found["multiples_left"] = round(left, 2)
    if left > MAX_LEFT:
        text = f"{left:.0%} of the predicted multiples' energy is still in the output"
        report.doubt("multiples", text, remedy)
