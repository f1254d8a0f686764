"""Pictures of gathers, wavelets, depth images, searched depths and footprints."""

import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import needing
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import arc_length, cable_rows, group_interval
from deghost_cli.qc.display import AGC, CLIP, IMAGE_CLIP, NEAR, Display, automatic_gain, time_gain
from deghost_cli.report import printable

with needing("plot", "a picture"):
    import matplotlib
    from matplotlib.figure import Figure

matplotlib.rcParams["text.parse_math"] = False  # a file's name may hold dollar signs


def rendered(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name that the font lacks is drawn as boxes
        figure.savefig(content, format=kind, dpi=100)
    return content.getvalue()


def gathers(
    named: Sequence[tuple[str, Gather]], numbers: Sequence[int], velocity: float, display: Display
) -> Figure:
    """One shot, or the same one before and after. All panels of a row share one scale.

    With several shot `numbers`, each gather is one channel's section along them.
    """
    first = named[0][1]
    rows = min(cable_rows(first), key=lambda rows: first.distances[rows].min())
    extent, across, spacing = _offset_extent(first, rows), "offset (m)", group_interval(first)
    title = f"shot {numbers[0]}"
    if len(numbers) > 1:
        rows, extent, across = np.arange(len(numbers)), (numbers[0], numbers[-1]), "shot number"
        spacing = float(np.median(np.diff(arc_length(first.sources))))
        title = f"the nearest channel of shots {numbers[0]} to {numbers[-1]}"
    near = rows[
        np.argsort(np.where(first.live, first.distances, np.inf)[rows], kind="stable")[:NEAR]
    ]
    panels = [(name, gather.data) for name, gather in named]
    if len(named) == 2:
        panels.append(("difference", panels[0][1] - panels[1][1]))
    figure, axes = (
        _figure(3, 3, (15, 13), height_ratios=[2, 1, 1])
        if len(named) == 2
        else _figure(2, 2, (13, 10))
    )
    if len(named) == 2:
        sections, planes, lags = axes[0], axes[1, :2], axes[2]
        spectra = axes[1, 2]
    else:
        sections, planes, lags, spectra = axes[0, :1], axes[0, 1:], axes[1, 1:], axes[1, 0]
    times = first.times
    shown = display.shown(times)
    window = display.analysed(times, float(np.median(first.distances[near])) / velocity)
    files = np.array([gather.data[rows, shown] for _, gather in named])
    power = display.power(named[-1][1].data[near, shown], times[shown])
    gain, unit = time_gain(times[shown], power), f"amplitude x time^{power:g} (input units, s)"
    if display.gain == "agc":
        gain, unit = automatic_gain(files, round(AGC * files.shape[2])), "amplitude after AGC"
    clip = _clip(files * gain, display.clip or CLIP)
    count = window.stop - window.start
    faded = time_gain(times[window], power) * ramp(count, count // 20, count // 10)
    for ax, lag_ax, (name, data) in zip(sections, lags, panels, strict=True):
        drawn = _section(
            ax,
            data[rows, shown] * gain,
            clip,
            (*extent, *times[shown][[-1, 0]]),
            name,
            across,
            "time (s)",
        )
        correlation = _autocorrelations(data[rows, window] * faded)[:, : max(count // 2, 2)]
        lagged = _section(
            lag_ax,
            correlation,
            0.5,
            (*extent, correlation.shape[1] * first.dt, 0),
            f"autocorrelation: {name}",
            across,
            "lag (s)",
        )
    figure.colorbar(drawn, ax=sections, label=unit, shrink=0.7)
    figure.colorbar(lagged, ax=lags, label="correlation")
    windowed = [(name, gather.data[:, window] * faded) for name, gather in named]
    _wavenumbers(figure, planes, [(name, data[rows]) for name, data in windowed], spacing, first.dt)
    _spectra(spectra, [(name, data[near]) for name, data in windowed], first.dt)
    for label, ends, style in (("receiver", first.receivers, "--"), ("source", first.sources, ":")):
        notch = velocity / (2 * np.median(ends[near, 2]))
        for n, hertz in enumerate(
            np.arange(notch, spectra.get_xlim()[1], notch) if notch > 0 else ()
        ):
            spectra.axvline(
                hertz, color="0.4", ls=style, lw=1, label=None if n else f"{label} notch"
            )
    spectra.set_title(f"spectrum of the {len(near)} nearest traces")
    spectra.legend(fontsize=8)
    start, end = times[window][[0, -1]]
    figure.suptitle(f"{title}; spectra and autocorrelations of {start:g} to {end:g} s")
    return figure


def wavelets(named: Sequence[tuple[str, Array]], dt: float, display: Display) -> Figure:
    figure, ((pulses, spectra),) = _figure(1, 2, (13, 5))
    for n, (_, data) in enumerate(named):
        some, times = data[:: len(data) // 60 + 1], dt * np.arange(data.shape[1])
        pulses.plot(
            times[display.shown(times)],
            some.T[display.shown(times)],
            color=f"C{n}",
            lw=1,
            alpha=max(1 / len(some), 0.25),
        )
    pulses.set(xlabel="time (s)", ylabel="pressure at 1 m (input units)", title="signatures")
    _spectra(spectra, named, dt)
    spectra.set_title("mean spectrum")
    spectra.legend()
    return figure


def images(
    named: Sequence[tuple[str, Array]],
    dx: float,
    dy: float | None,
    dz: float,
    percent: float | None,
) -> Figure:
    """Volumes (z, y, x). In 3D: the middle inline and crossline, and the strongest depth slice."""
    figure, axes = _figure(len(named), 3 if dy else 1, (15 if dy else 12, 4.5 * len(named)))
    for row, (name, volume) in zip(axes, named, strict=True):
        nz, ny, nx = volume.shape
        clip = _clip(volume, percent or IMAGE_CLIP)
        shown = _section(
            row[0],
            volume[:, ny // 2].T,
            clip,
            (0, nx * dx, (nz - 0.5) * dz, -dz / 2),
            name,
            "distance along the line (m)",
            "depth (m)",
        )
        if dy:
            level = int(np.argmax(np.sum(volume**2, axis=(1, 2))))
            _section(
                row[1],
                volume[:, :, nx // 2].T,
                clip,
                (0, ny * dy, (nz - 0.5) * dz, -dz / 2),
                "middle crossline",
                "crossline distance (m)",
                "depth (m)",
            )
            _section(
                row[2],
                volume[level].T,
                clip,
                (0, nx * dx, ny * dy, 0),
                f"slice at {level * dz:g} m",
                "inline distance (m)",
                "crossline distance (m)",
            )
        figure.colorbar(shown, ax=row, label="image (summed over shots)")
    return figure


def searched_depths(name: str, table: Mapping[str, Array]) -> Figure:
    """The report of `adaptive`."""
    figure, ((along, delays, by_shot),) = _figure(1, 3, (16, 5))
    order = np.argsort(table["confidence"])[-20_000:]
    for ax, x, label in ((along, "offset_m", "offset (m)"), (by_shot, "shot", "shot number")):
        dots = ax.scatter(
            table[x][order],
            table["depth_m"][order],
            c=table["confidence"][order],
            s=10,
            vmin=0,
            vmax=1,
        )
        ax.set(xlabel=label, ylabel="depth that the delay implies (m)")
        ax.invert_yaxis()
    figure.colorbar(dots, ax=by_shot, label="confidence")
    first = (table["shot"] == table["shot"][0]) & (table["side"] == table["side"][0])
    cells = delays.scatter(
        table["offset_m"][first],
        table["time_s"][first],
        c=table["delay_ms"][first],
        s=8 + 60 * table["confidence"][first],
        marker="s",
        cmap="plasma",
    )
    delays.set(
        xlabel="offset (m)", ylabel="time (s)", title=f"shot {table['shot'][0]:g}; larger is surer"
    )
    delays.invert_yaxis()
    figure.colorbar(cells, ax=delays, label="ghost delay (ms)")
    figure.suptitle(printable(name))
    return figure


def footprint(across: Array, filters: Mapping[str, Array]) -> Figure:
    figure, ((size,), (phase,)) = _figure(2, 1, (10, 7), sharex=True)
    for mode, values in filters.items():
        size.plot(across, abs(values), label=mode)
        phase.plot(across, np.where(abs(values) > 0.3, np.degrees(np.angle(values)), np.nan))
    size.set(ylabel="amplitude (share of an endless spread's)")
    size.legend()
    phase.set(xlabel="distance from the sail line (m)", ylabel="phase where lit (degrees)")
    return figure


def _figure(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def _clip(values: Array, percent: float) -> float:
    return float(np.percentile(abs(values), percent) or abs(values).max() or 1.0)


def _section(
    ax: Any, data: Array, clip: float, extent: tuple[float, ...], title: str, x: str, y: str
) -> Any:
    ax.set(title=printable(title), xlabel=x, ylabel=y)
    return ax.imshow(data.T, cmap="gray", vmin=-clip, vmax=clip, extent=extent, aspect="auto")


def _offset_extent(gather: Gather, rows: Array) -> tuple[float, float]:
    head, tail = gather.distances[rows[[0, -1]]]
    split = 0 < np.argmin(gather.distances[rows]) < len(rows) - 1
    return float(-head if split else head), float(tail + 1e-6)


def _decibels(power: Array, peak: float) -> Array:
    return 10 * np.log10(power / (peak or 1) + 1e-12)


def _spectra(ax: Any, named: Sequence[tuple[str, Array]], dt: float) -> None:
    hertz = fft.rfftfreq(named[0][1].shape[1], dt)
    powers = [np.mean(abs(fft.rfft(data.astype(float))) ** 2, axis=0) for _, data in named]
    powers = [ndimage.gaussian_filter1d(power, len(hertz) / 200) for power in powers]
    for (name, _), power in zip(named, powers, strict=True):
        ax.plot(hertz, _decibels(power, powers[0].max()), label=" " + printable(name))
    last = np.flatnonzero(powers[0] >= 1e-6 * powers[0].max())[-1]
    ax.set(
        xlabel="frequency (Hz)",
        ylabel="power (dB)",
        xlim=(0, hertz[max(last, 1)]),
        ylim=(-60, None),
    )


def _wavenumbers(
    figure: Figure, axes: Any, named: Sequence[tuple[str, Array]], spacing: float, dt: float
) -> None:
    nyquist = 500 / (spacing or 1)
    powers = [
        abs(
            fft.fftshift(
                fft.rfft2(
                    data.astype(float)[::-1] * np.hanning(len(data) + 2)[1:-1, None],
                    (2 * len(data), data.shape[1]),
                ),
                axes=0,
            )
        )
        ** 2
        for _, data in named
    ]
    for ax, (name, _), power in zip(axes, named, powers, strict=True):
        shown = ax.imshow(
            _decibels(power, powers[0].max()).T,
            vmin=-60,
            vmax=0,
            origin="lower",
            extent=(-nyquist, nyquist, 0, 0.5 / dt),
            aspect="auto",
        )
        ax.set(
            title=f"f-k: {printable(name)}",
            xlabel="wavenumber (cycles/km)",
            ylabel="frequency (Hz)",
        )
    figure.colorbar(shown, ax=axes, label="power (dB)")


def _autocorrelations(data: Array) -> Array:
    lags = fft.irfft(abs(fft.rfft(data.astype(float), 2 * data.shape[1])) ** 2)
    return np.asarray(lags / (lags[:, :1] + 1e-300))
