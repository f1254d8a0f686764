"""The settings of an inversion that follow from the data: windows, damping and thresholds.

Lengths are in wavelengths, and times in periods, of the band's upper edge. Numbers that are the
same for all data stand beside the code that uses them.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from deghost_cli.gather import alive
from deghost_cli.geometry import cable_spacing, group_interval
from deghost_cli.physics.ghost import Ghost, Terms, water_under
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording
from deghost_cli.taup.fista import Schedule

# Windows along one cable, with the depth's ghost or one whose delay varies with time and dip;
# patches of close cables; and patches of cables too far apart to sample a wavefield.
Layout = Literal["cable", "varying", "patch", "spread"]
Purpose = Literal["result", "best", "coarse"]  # a coarse inversion is for the sea state alone

# Of a window: in wavelengths for a calm and a rough sea, and at least so many ghost paths of a deep
# cable. Wider ones fill notches better, most of all a steep wave's broad one, until the waves spoil
# what they would gain. They take longer.
WIDTHS, BEST_WIDTHS = ((28, 24), 4), ((35, 23), 6)
# Where there is no notch to fill a share of that serves, and saves time. The saving matters most
# when the band is broad for the group interval, which is given here in wavelengths.
NARROW_SHARE, BROAD_BAND = (0.85, 0.42), (0.4, 0.7)
MIN_TRACES, MAX_TRACES = 16, 80  # in a window: enough to resolve dips, and few enough to be quick
PATCH_SIDE = 12  # receivers along each side of a 3D window
SPREAD_CABLES, SPREAD_CHANNELS = 6, 20  # the same for a window of a spread
# The errors at a window's ends are blended away. They reach farther in if waves are carried to
# other depths. The "best" overlap is for a calm sea and a rough one, and the ghost's path is added.
OVERLAP, CARRIED_OVERLAP, BEST_OVERLAP = 0.2, 0.45, (0.15, 0.3)
SAMPLED_BAND = 1.3, 0.92  # of the band's upper edge, or of its top: above that few slownesses do
# A grazing wave's ghost grows with its angle, which must be finer than its dip alone would need.
GRAZING_DENSITY = 0.3
RINGING_PERIODS = 5  # for which a step rings on after a wave has crossed the window
MULTIPLE_ORDERS = 2  # of the water layer, that a block has room for: later ones are weak
BLOCK_REACHES = 3  # short blocks cost overlaps, but need few matrices
# Of a grazing wave's time across a window. Many iterations correct what wraps around.
WRAPPED_SHARE = 0.35
SEA_PERIODS = 28  # periods through which the sea surface is taken to move in a straight line
STACK_PERIODS = 20, 60  # periods: a shorter record is too short to show what dips to expect
COARSE_PERIODS = 150  # of a window: in fewer, the ghosts that are cut off pass for a loss at sea

# The sea, in rms radians of the ghost's phase at the band's upper edge. Under the first it is a
# mirror. Past the second its errors outweigh the noise in a notch, and past the third they grow no
# more, since the model learns the rest.
CALM_PHASE, RIPPLE_PHASE, ROUGH_PHASE = 0.02, 0.1, 0.35
WAVE_PRIOR = 1.6  # the inversion is ready for this many times the waves that were estimated
# These pairs are for a calm sea and for a rough one. Waves that are fitted below the level of the
# ghost's errors only ring, and scatter spreads the dips.
FIRST_THRESHOLD, LAST_THRESHOLD = (0.2, 0.4), (0.01, 0.035)
DAMPING, GHOST_ERROR, MIN_PRIOR = (0.03, 0.2), (0.08, 0.16), (0.015, 0.03)
LIGHT_DAMPING = 0.008  # with no null space to guard, the few steps must do nearly all the work

ITERATIONS = 8  # fill a notch, or a gap in the spread, to within half a decibel of any number
UNEVEN_DEMAND = 0.65  # the share of those that sensors at unlike depths need
ALIASED_SPACING, ALIAS_ITERATIONS = (0.78, 0.98), 4  # more, for groups so many wavelengths apart
DEEP_PATH, DEEP_ITERATIONS = (3, 6), 4  # and for the many notches of ghost paths this long
SOURCE_GHOST_ITERATIONS = 4  # and for a second ghost's notches
SOURCE_GHOST_ERROR = 8  # times the ghost's error, which a second ghost raises with everything else
SOURCE_GHOST_SHARE = 0.5  # of the last threshold and the damping: two ghosts leave a faint low end
# Of conjugate gradients at most, for the "best": more would fit the ghost's errors, if it has any.
POSTERIOR_STEPS, MIRROR_STEPS = 30, 100
# Of the noise's power to the residual's: under a mirror, where the residual is half weak signal,
# and where the model absorbs the ghost's errors.
NOISE_RATIO = 0.5, 2.5
FIXED_SCHEDULES = {
    "patch": Schedule(5, 0.12, 0.01),  # the matrices are large, so each iteration is dear
    # True waves have to be found ahead of their aliases, and more iterations would bend the few
    # that the scan kept to fit what they cannot. They leave more of each trace, too.
    "spread": Schedule(12, 0.6, 0.02, unfitted=0.3),
    "varying": Schedule(8, 0.3, 0.17),  # a delay from one small window is a percent or two out
}
COARSE_SCHEDULE = Schedule(7, 0.3, 0.04)  # a finer model would absorb the sea's effect


@dataclass(frozen=True)
class SolverSettings:
    water: Water
    recorded: Terms  # what the traces are taken to hold
    high: float  # the band's upper edge, in hertz
    wave_rms: float  # the prior of the sea-surface elevation, in metres
    drift_rms: float  # and of the depth that changes smoothly along the cable
    follows_sea: bool  # only if the ghost is modelled, and the sea is not a mirror
    measures_sea: bool  # whether the elevation is wanted for itself, and not for the fit
    sea_interval: float  # seconds between the sea surface's knots
    schedule: Schedule
    damping: float  # of the least-squares step, against the prior of a common slowness
    ghost_error: float  # more at the band's upper edge, for what the ghost model misses
    min_prior: float  # the least power expected of a dip, against the most; 1 learns none
    span: float  # seconds of each window that are used, from its first arrival
    hyperbolic: bool  # whether a cable's waves curve as reflections do, or are plane
    width: float  # of a window, in metres
    height: float  # the vertical distance between the sensors, the targets and their images
    output_depth: float  # of the deepest target
    overlap: float  # the share of a window that its neighbour repeats
    hertz: float  # up to here the slownesses are dense enough to fit any trace
    grazing: float  # how much denser they are near grazing, as for `plane_waves.fan`
    reach: float  # seconds by which a wave and its ghosts stray from their intercept time
    multiple_reach: float  # the seconds of that which are for the water layer's multiples
    block: float  # seconds transformed at once; short blocks make the matrices few
    halo: float  # the share of the reach by which blocks overlap


def solver_settings(
    recording: Recording,
    recorded: Terms,
    targets: Stations,
    layout: Layout,
    ghost: Ghost | None = None,
    *,
    echo: bool = False,
    water_period: float = 0.0,
    shaped: bool = False,
    purpose: Purpose = "result",
) -> SolverSettings:
    """`echo` says that the sea surface is in what is wanted, if not in what is recorded.

    `water_period` is the water layer's period, if its multiples are in the operator, and `shaped`
    says that a source's signature is.
    """
    velocity, band, gather = recording.velocity, recording.band, recording.gather
    wavelength, spacing = velocity / band.high, group_interval(gather)
    duration = gather.dt * gather.data.shape[1]
    best, coarse = purpose == "best", purpose == "coarse"
    mirrored, notched = recorded.ghost or echo, recorded.ghost or recorded.source_ghost or shaped
    depths = np.r_[recording.sensors.positions[:, 2], targets.positions[:, 2]]
    height = float(2 * depths.max() if mirrored else np.ptp(depths))
    height += 2 * float(recording.sensors.source_depths.max()) * recorded.source_ghost
    lift = abs(targets.positions[:, 2].mean() - recording.receivers.positions[:, 2].mean())
    # From 0 for waves that stay where they were recorded, to 1 once a notch is to be filled or
    # they travel a quarter of a wavelength.
    carried = 1.0 if echo else min(4 * lift / wavelength, 1)
    # A noisy second sensor must not end up worse than pressure alone, which gets every iteration.
    demand = 1.0 if notched else carried

    waves = drift = 0.0
    if ghost and recorded.ghost and layout == "cable":
        waves, drift = WAVE_PRIOR * ghost.wave_height / 4, ghost.drift
    blur = np.hypot(waves, drift) / recording.radian_depth
    blurred, rough = (min(part / ROUGH_PHASE, 1) for part in (blur, waves / recording.radian_depth))

    if layout == "patch":
        width = PATCH_SIDE * max(spacing, cable_spacing(gather))
    elif layout == "spread":
        width = np.hypot(SPREAD_CHANNELS * spacing, SPREAD_CABLES * cable_spacing(gather))
    else:
        # A wave must not travel far sideways, within a window, on its way to its image or target.
        widths, paths = BEST_WIDTHS if best else WIDTHS
        sideways = paths * height if mirrored else 12 * lift
        narrow = float(np.interp(spacing / wavelength, BROAD_BAND, NARROW_SHARE))
        width = _between(widths, rough) * wavelength * _between((narrow, 1), demand)
        width = np.clip(max(width, sideways), MIN_TRACES * spacing, MAX_TRACES * spacing)
    multiple_reach = MULTIPLE_ORDERS * water_period
    reach = (width / 2 + height) / velocity + RINGING_PERIODS / band.high + multiple_reach

    # P and Vz at one depth leave no null space, and need only one iteration. Two cables of
    # hydrophones have the notches of a ghost whose path is twice their distance apart.
    over_under = recording.dual and not recording.sensors.axes.any()
    uneven = min((1 + over_under) * height / wavelength, 1)
    iterations = _between((1, ITERATIONS), max(demand, UNEVEN_DEMAND * uneven))
    iterations += np.interp(spacing / wavelength, ALIASED_SPACING, [0, ALIAS_ITERATIONS])
    if recording.usable is not None or not alive(recording.data).all():
        iterations = max(iterations, ITERATIONS)
    last, damping = _between(LAST_THRESHOLD, rough), _between(DAMPING, blurred)
    if notched and not water_period:
        iterations += np.interp(height / wavelength, DEEP_PATH, [0, DEEP_ITERATIONS])
        if recorded.ghost and recorded.source_ghost:
            iterations += SOURCE_GHOST_ITERATIONS
            last, damping = SOURCE_GHOST_SHARE * last, SOURCE_GHOST_SHARE * damping
    # With few iterations there is no time to come down from a high threshold.
    thorough = min(iterations / ITERATIONS, 1)
    thresholds = _between(FIRST_THRESHOLD, rough) * thorough**0.6, last
    schedule = Schedule(round(iterations), *thresholds, rough)
    overlap = _between((OVERLAP, CARRIED_OVERLAP), 1 if layout == "varying" else carried)
    if best:
        # A gun's depth is never known well enough for its ghost to be taken as a mirror's.
        mirror = max(1 - blur / RIPPLE_PHASE, 0) * (recorded.ghost and not recorded.source_ghost)
        ratio = _between(NOISE_RATIO, 1 - mirror)
        steps = MIRROR_STEPS if mirror and blur <= CALM_PHASE else POSTERIOR_STEPS
        schedule = replace(schedule, posterior=steps, noise_ratio=ratio)
        overlap = min(_between(BEST_OVERLAP, rough) + height / width, CARRIED_OVERLAP)
    schedule = FIXED_SCHEDULES.get(layout, COARSE_SCHEDULE if coarse else schedule)

    ghost_error = _between(GHOST_ERROR, blurred) * notched
    wrapped = WRAPPED_SHARE * thorough * (not recording.dual)
    unseen = float(np.interp(duration * band.high, STACK_PERIODS, [1, 0]))
    return SolverSettings(
        water=water_under(ghost, velocity) if ghost else Water(velocity),
        recorded=recorded,
        high=band.high,
        wave_rms=waves,
        drift_rms=drift,
        follows_sea=bool(blur > CALM_PHASE),
        measures_sea=coarse,
        sea_interval=SEA_PERIODS / band.high,
        schedule=schedule,
        damping=_between((LIGHT_DAMPING, damping), thorough**2),
        ghost_error=ghost_error * (SOURCE_GHOST_ERROR if recorded.source_ghost else 1),
        min_prior=1.0 if layout in ("patch", "spread") else max(_between(MIN_PRIOR, rough), unseen),
        span=COARSE_PERIODS / band.high if coarse else np.inf,
        # Two sensors have no notch to fill, a source array's operator is for plane waves, and
        # the sea state's chance levels are those of plane waves.
        hyperbolic=notched and not recorded.down and not shaped and not coarse,
        width=float(width),
        height=height,
        output_depth=float(targets.positions[:, 2].max()),
        overlap=overlap,
        hertz=max(SAMPLED_BAND[0] * band.high, SAMPLED_BAND[1] * band.top),
        grazing=GRAZING_DENSITY * best,
        reach=float(reach),
        multiple_reach=multiple_reach,
        block=np.inf if shaped else BLOCK_REACHES * reach,
        halo=1 - wrapped * width / (2 * velocity * reach),
    )


def _between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] + share * (ends[1] - ends[0]))
