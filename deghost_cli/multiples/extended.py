"""A spread side's field through zero offset, as traces and as plane waves."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.multiples.near_offsets import near_offset_traces
from deghost_cli.multiples.spread_sides import FIELD_COPIES, SideField
from deghost_cli.multiples.surface_sums import GriddedSpectra
from deghost_cli.physics.peg_leg import FKDomain, FrequencyAxis
from deghost_cli.physics.water_layer import Bathymetry
from deghost_cli.sizes import require_memory

WIDE_REACH_DEPTHS, STEEP_REACH_DEPTHS = 24, 4  # that two peg-legs carry a wide wave, and a steep


def gap_taper(offsets: Array) -> Array:
    """A column that fades the filled traces out ahead of the gun."""
    return ramp(len(offsets), int(np.sum(offsets < 0)) // 2, 0)[:, None]


class ExtendedField:
    """A side's field extended through zero offset and past it, as traces and as plane waves."""

    @classmethod
    def of(
        cls,
        field: SideField,
        bed: Bathymetry,
        others: Sequence[tuple[float, SideField]] = (),
        reach: float = WIDE_REACH_DEPTHS,
    ) -> "ExtendedField":
        """`bed` is along the spread from the source.

        So are the places of the `others`, the near parts of the neighbouring shots' fields.
        """
        offsets, depth = field.side.offsets, float(bed.at(0.0))
        step = offsets[1] - offsets[0]
        count = int((offsets[0] + min(field.reach_past_gun(depth), offsets[-1])) / step)
        missing = offsets[0] - step * np.arange(count, 0, -1)
        filled = near_offset_traces(field, missing, bed, others) * gap_taper(missing)
        spectra = FrequencyAxis(field.times, field.top).of_record(np.r_[filled, field.data])
        return cls(
            field, GriddedSpectra(spectra, step, round(offsets[0] / step) - count), depth, reach
        )

    def __init__(
        self, field: SideField, grid: GriddedSpectra, depth: float, reach: float = WIDE_REACH_DEPTHS
    ):
        """`field` need not hold its data."""
        self.field, self.grid, self.freq_axis = field, grid, FrequencyAxis(field.times, field.top)
        self.offsets, self.spectra, side = grid.places, grid.spectra, field.side
        self.recorded = (self.offsets > side.offsets[0] - grid.step / 2) & (
            self.offsets <= min(side.places[-1, 0], side.offsets[-1])
        )
        # What grazes the cable's end has no time left to wrap around.
        left = field.water.velocity * field.times[-1] - self.offsets[-1]
        spare = min(reach * depth, max(left, STEEP_REACH_DEPTHS * depth))
        require_memory(
            8 * FIELD_COPIES * (len(self.offsets) + spare / grid.step) * len(self.freq_axis.s),
            f"the peg-legs in {depth:g} m of water",
            "check `water_depth` (bytes 61-68), `velocity` and `dt`",
        )
        self.fk = FKDomain(self.offsets, spare, self.freq_axis.s, field.water)
        self.traces = self.freq_axis.traces(self.spectra)
        self.waves = self.fk.forward(self.spectra)

    def plus(self, traces: Array) -> "ExtendedField":
        """The same with `traces` added to its first ones."""
        other, spectra = copy(self), self.spectra.copy()
        spectra[: len(traces)] += self.freq_axis.spectra(traces)
        other.grid, other.spectra = replace(self.grid, spectra=spectra), spectra
        other.traces, other.waves = self.freq_axis.traces(spectra), self.fk.forward(spectra)
        return other

    def depths(self, bed: Bathymetry) -> Array:
        return bed.at(self.offsets * self.field.side.inline)

    def peg_leg(self, waves: Array, bed: Bathymetry) -> Array:
        return self.fk.peg_leg(waves, self.field.datum, self.depths(bed))

    def green(self, bed: Bathymetry) -> GriddedSpectra:
        """One peg-leg of a spike at the gun: by reciprocity, G of the source-side sum."""
        depth, grid = float(bed.at(0.0)), self.grid
        count = min(
            -grid.first + max(int(WIDE_REACH_DEPTHS / 4 * depth / grid.step), 1), len(self.offsets)
        )
        fk = FKDomain(
            self.offsets[:count], WIDE_REACH_DEPTHS * depth / 2, self.freq_axis.s, self.field.water
        )
        spike = np.zeros((count, len(fk.s)), np.complex64)
        spike[-grid.first] = 1
        spectra = fk.inverse(fk.peg_leg(fk.forward(spike), 0, self.depths(bed)[:count]))
        return replace(grid, spectra=spectra * ramp(count, -grid.first // 3, count // 4)[:, None])

    def arrival(self, bed: Bathymetry, trips: int = 1) -> Array:
        """About when the sea bed's reflection comes, or its multiples, as a column."""
        field = self.field
        path = (
            2 * trips * bed.at(self.offsets * field.side.inline / 2)
            - field.datum
            - field.source_depth
        )
        return np.hypot(self.offsets, path)[:, None] / field.water.velocity

    def at_receivers(self, fields: Sequence[Array]) -> Array:
        distances, depths = self.field.side.places.T
        return self.fk.extrapolated(fields, distances, self.field.datum - depths)
