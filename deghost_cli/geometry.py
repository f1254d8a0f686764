"""Cables, their direction and their spacing, from positions alone."""

import numpy as np

from deghost_cli.gather import Array, Gather

FOOT = 0.3048  # metres
MOST_GUNS = 6  # that fire in turn
SINC = 3.0  # steps over which an interpolator fades


def continued(wanted: Array, known: Array, values: Array) -> Array:
    """Linear interpolation of values or complex places, carried straight on past the ends."""
    if len(known) == 1:
        return np.full(np.shape(wanted), values[0])
    after = np.searchsorted(known, wanted).clip(1, len(known) - 1)
    share = (wanted - known[after - 1]) / (known[after] - known[after - 1])
    return np.asarray(values[after - 1] + share * (values[after] - values[after - 1]))


def heading(points: Array) -> Array:
    """The horizontal unit vector along which successive points mostly step."""
    return _common_direction(np.diff(points[:, 0] + 1j * points[:, 1]))


def _common_direction(steps: Array) -> Array:
    steps = steps[steps != 0]
    if not len(steps):
        return np.array([1.0, 0.0])
    steps = steps[abs(steps) <= 3 * np.median(abs(steps))]
    # Doubling the angle makes the two senses of a line agree.
    axis = np.exp(0.5j * np.angle(np.sum(steps**2 / abs(steps))))
    axis = np.sum(steps * np.sign((steps / axis).real)) if len(steps) > 1 else axis
    return np.array([axis.real, axis.imag]) / abs(axis)


def inline_crossline(points: Array, axis: Array) -> Array:
    """Map positions in the frame whose first axis is `axis`."""
    return points[:, :2] @ np.array([[axis[0], -axis[1]], [axis[1], axis[0]]])


def label_cables(points: Array) -> Array:
    """Number the cables from 0: a new one starts at a jump sideways or back to the head."""
    if len(points) < 3:
        return np.zeros(len(points), int)
    frame = inline_crossline(points, heading(points))
    along, across = np.diff(frame, axis=0).T
    step = np.median(np.hypot(along, across))
    sideways = abs(across) > np.maximum(0.75 * step, abs(along))
    turns_back = np.r_[False, along[1:] * along[:-1] < 0] & (abs(along) > 2.5 * step)
    labels = np.r_[0, np.cumsum(sideways | turns_back)]
    places = points[:, 0] + 1j * points[:, 1]
    apart = places[:: len(places) // 32 + 1, None] - places
    apart[apart == 0] = 1e12
    nearest = apart[np.arange(len(apart)), np.argmin(abs(apart), axis=1)]
    if np.median(np.bincount(labels)) >= 4 and step < 1.8 * np.median(abs(nearest)):
        return labels
    frame = inline_crossline(points, _common_direction(nearest))
    # The traces are not in cable order, so group them by crossline position.
    order = np.argsort(frame[:, 1], kind="stable")
    gaps = np.diff(frame[order, 1])
    labels[order] = np.r_[0, np.cumsum(gaps > max(0.3 * gaps.max(), 5.0))]
    return labels


def cable_rows(gather: Gather) -> list[Array]:
    """The traces of each cable, in order along it, the end nearer the source first."""
    offsets = gather.offsets
    labels = label_cables(offsets) if gather.cables is None else gather.cables
    cables = []
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        along = offsets[rows] @ heading(offsets[rows])
        cables.append(rows[np.argsort(along if along.mean() >= 0 else -along, kind="stable")])
    return cables


def arc_length(points: Array) -> Array:
    """Horizontal distance along a cable whose points are in order."""
    return np.r_[0.0, np.cumsum(np.hypot(*np.diff(points[:, :2], axis=0).T))]


def depths_at(places: Array, cable: Array) -> Array:
    """The depths of a `cable` abreast of some places. Both are (inline, crossline, depth)."""
    order = np.argsort(cable[:, 0], kind="stable")
    return np.asarray(np.interp(places[:, 0], cable[order, 0], cable[order, 2]))


def group_interval(gather: Gather) -> float:
    """The usual distance between neighbours on a cable; 0 if there are none."""
    steps = np.concatenate([np.diff(arc_length(gather.offsets[r])) for r in cable_rows(gather)])
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def spread_frame(gather: Gather) -> tuple[Array, Array]:
    """The direction from the head of the spread to its tail, and offsets in that frame."""
    longest = gather.offsets[max(cable_rows(gather), key=len)]
    span = longest[-1] - longest[0]
    axis = span / np.hypot(*span) if span.any() else np.array([1.0, 0.0])
    return axis, inline_crossline(gather.offsets, axis)


def cable_spacing(gather: Gather) -> float:
    """The usual distance between neighbouring cables; infinite for one cable."""
    across = spread_frame(gather)[1][:, 1]
    gaps = np.diff(np.sort([np.median(across[rows]) for rows in cable_rows(gather)]))
    gaps = gaps[gaps > 1.0]
    return float(np.median(gaps)) if len(gaps) else np.inf


def surface_gradient(gather: Gather, values: Array) -> Array:
    """The horizontal gradient on the map of a value that is known at each receiver."""
    slopes = np.zeros((len(values), 2))
    cables = [rows for rows in cable_rows(gather) if len(rows) > 1]
    for rows in cables:
        points = gather.offsets[rows]
        along = arc_length(points) + 1e-6 * np.arange(len(rows))
        slopes[rows] = np.gradient(values[rows], along)[:, None] * np.gradient(
            points, along, axis=0
        )
    if np.isfinite(cable_spacing(gather)):
        axis, frame = spread_frame(gather)
        cables.sort(key=lambda rows: float(np.median(frame[rows, 1])))
        for n, rows in enumerate(cables):
            ends = [
                [
                    np.interp(frame[rows, 0], frame[other, 0], known[other])
                    for known in (frame[:, 1], values)
                ]
                for other in (cables[max(n - 1, 0)], cables[min(n + 1, len(cables) - 1)])
            ]
            width, rise = np.subtract(ends[1], ends[0])
            slopes[rows] += (rise / np.maximum(width, 1.0))[:, None] * [-axis[1], axis[0]]
    return slopes


def downward_normals(gather: Gather) -> Array:
    """Unit normals to the measurement surface, (x, y, z) on the map, pointing down."""
    slopes = surface_gradient(gather, np.nan_to_num(gather.receivers[:, 2]))
    normals = np.c_[-slopes, np.ones(len(slopes))]
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def cell_sizes(gather: Gather, areas: bool) -> Array:
    """The horizontal length, or area, that each receiver stands for."""
    sizes, cables = np.zeros(len(gather.data)), cable_rows(gather)
    across = spread_frame(gather)[1][:, 1]
    cables.sort(key=lambda rows: float(np.median(across[rows])))
    widths = np.gradient([np.median(across[r]) for r in cables]) if areas else np.ones(len(cables))
    for rows, width in zip(cables, widths, strict=True):
        if len(rows) > 1:
            sizes[rows] = width * np.gradient(arc_length(gather.offsets[rows]))
    return sizes


def kriging(known: Array, wanted: Array) -> Array:
    """Weights (wanted, known) that interpolate a band-limited function of uneven places."""
    if len(known) == 1:
        return np.ones((len(wanted), 1))
    step = np.median(np.diff(np.sort(known))) or 1.0

    def covariance(places: Array) -> Array:
        apart = (places[:, None] - known) / step
        # The second term expects gentle dips most, which is what bridges a gap.
        gentle = np.exp(-((apart / SINC) ** 2))
        return np.asarray(gentle * (np.sinc(apart) + SINC**2) + np.exp(-abs(apart) / 50))

    weights = np.linalg.solve(covariance(known) + 1e-4 * np.eye(len(known)), covariance(wanted).T).T
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def unrounded(values: Array, steps: Array, quantum: float) -> Array:
    """A smooth curve in place of positions that were rounded to `quantum`, if one fits.

    Whole metres cannot hold 12.5 m, and half a metre is a large phase error at 100 Hz.
    """
    for degree in (1, 3, 6):
        if len(np.unique(steps)) >= 4 * degree:
            curve = np.polynomial.Chebyshev.fit(steps, values, degree)(steps)
            if abs(curve - values).max() <= 1.1 * quantum:
                return np.asarray(curve)
    return values
