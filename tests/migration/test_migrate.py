from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from deghost_cli.errors import DeghostError
from deghost_cli.migration.footprint import edge_filter, footprints
from deghost_cli.migration.imaging import stacked
from deghost_cli.migration.migrate import migrate_shot
from deghost_cli.migration.model import VelocityModel, check_velocities
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.physics.ffd import Extrapolator
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import moved, samples_in, shell

RNG = np.random.default_rng(0)


def radius_errors(finite_difference):
    """Of an impulse response at 3000 m/s, with one far column at 2000 m/s to set the reference."""
    hertz, x = np.arange(2.0, 70), 5.0 * np.arange(-200, 200)
    velocity = np.where(x == x[0], 2000.0, 3000.0)[None]
    extrapolator = Extrapolator(
        2 * np.pi * hertz, (1, 400), (1, 5), 5, finite_difference=finite_difference
    )
    pulse = hertz**2 * np.exp(-((hertz / 28) ** 2) + 2j * np.pi * hertz * 0.2)
    fields = (pulse[:, None] * np.exp(-((x / 7) ** 2)))[None, :, None].astype(np.complex64)
    envelope = []
    for _ in range(140):
        envelope.append(abs(fields[0, :, 0].sum(axis=0)))
        fields = extrapolator.step(fields, velocity) * np.exp(
            -(((abs(x) - 800).clip(0) / 400) ** 2)
        )
    radii, angles = np.arange(450, 690, 0.5), np.radians([0, 15, 30, 45, 60])[:, None]
    along = map_coordinates(
        envelope, [radii * np.cos(angles) / 5, 200 + radii * np.sin(angles) / 5]
    )
    return abs(radii[along.argmax(axis=1)] / 600 - 1)


def test_the_impulse_response_holds_to_60_degrees_and_split_step_does_not():
    assert radius_errors(True).max() < 0.01
    assert radius_errors(False).max() > 0.03


@pytest.mark.parametrize("azimuth", [0, 90], ids=["inline", "crossline"])
def test_a_steep_plane_wave_has_its_phase_in_3d(azimuth):
    """One slow corner sets the reference, and the split step alone is 0.04 radians out."""
    omega, k, steps = 200.0, 2 * np.pi * 4 / 480, {0: (15, 10), 90: (10, 15)}[azimuth]
    y, x = np.indices((48, 48)) * np.reshape(steps, (2, 1, 1))
    wave = np.exp(1j * k * (y if azimuth else x)).astype(np.complex64)
    velocity = np.where(x + y == 0, 2000.0, 3000.0)
    extrapolator = Extrapolator(np.array([omega]), wave.shape, steps, 5)
    turn = (extrapolator.step(wave[None, None].copy(), velocity)[0, 0] / wave)[16:32, 16:32].mean()
    assert np.angle(turn) == pytest.approx(-5 * np.sqrt((omega / 3000) ** 2 - k**2), abs=0.005)


@pytest.mark.parametrize("shape", [(1, 64), (24, 32)])
def test_no_contrast_makes_a_step_gain_energy(shape):
    extrapolator = Extrapolator(2 * np.pi * np.array([5.0, 25, 60]), shape, (10, 10), 10)
    fields = RNG.standard_normal((1, 3, *shape)).astype(np.complex64)
    for _ in range(100):
        before = np.linalg.norm(fields)
        fields = extrapolator.step(fields, RNG.choice([1500.0, 5000.0], shape))
        assert np.linalg.norm(fields) <= before * (1 + 1e-5)


def test_the_finite_difference_term_is_unitary_and_symmetric():
    """A dot test: being symmetric, its adjoint is itself between two conjugations."""
    extrapolator, velocity = (
        Extrapolator(np.array([90.0]), (1, 40), (1, 10), 5),
        RNG.uniform(1500, 4000, (1, 40)),
    )
    a, b = (RNG.standard_normal((2, 1, 1, 1, 40)) + 1j).astype(np.complex64)
    ca, cb = (extrapolator._correct(field.copy(), velocity, 1500, 10) for field in (a, b.conj()))
    assert np.vdot(b, ca) == pytest.approx(np.vdot(cb.conj(), a), rel=1e-4)
    assert np.linalg.norm(ca) == pytest.approx(np.linalg.norm(a), rel=1e-5)


def migrated(shot, cable, azimuth=0.0, depths=45, **options):
    gather = shot.gather(shot.reflected(cable, down=False), cable)
    down = replace(gather, data=shot.reflected(cable, up=False) + shot.direct(cable), sensor="down")
    turn = np.array(
        [[np.cos(azimuth), np.sin(azimuth), 0], [-np.sin(azimuth), np.cos(azimuth), 0], [0, 0, 1]]
    )
    places = {"receivers": cable @ turn + [5e5, 6e6, 0], "sources": gather.sources + [5e5, 6e6, 0]}
    gather = replace(gather, second=replace(down, **places), **places)
    model = VelocityModel.layered(np.full(depths, 1500.0), 5.0, gather)
    settings = MigrateSettings(
        model=model,
        source_type="line" if shot.line else "point",
        **{"wavelets": Wavelets("w", shot.wavelet()[None], np.zeros(1), shot.dt)} | options,
    )
    return migrate_shot(gather, settings, Report())


def image_of(*arguments, **options):
    """From the source's column onwards."""
    image = migrated(*arguments, **options)
    return image.data[0, :, -image.corner[0], -image.corner[1] :]


@pytest.mark.parametrize(
    ("line", "options"),
    [(True, {}), (False, {"azimuth": 2.2}), (True, {"wavelets": None}), (True, {"mode": "both"})],
)
def test_a_flat_reflectors_coefficient(line, options):
    shot = Experiment(Earth(150.0, 0.3), 250, high_cut=50, line=line)
    column = image_of(shot, spread(120, 10, -595, 15), **options)[:, 0]
    assert np.argmax(abs(column[10:])) + 10 == 30 and column[30] == pytest.approx(0.3, rel=0.1)


def test_a_flat_reflectors_coefficient_in_3d():
    shot = Experiment(Earth(100.0, 0.3), 100, high_cut=30)
    column = image_of(shot, spread(32, 15, -232, 15, cables=25, cable_spacing=15), aperture=0)[:, 0]
    assert np.argmax(abs(column[10:])) + 10 == 20 and column[20] == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(("x", "depth"), [(300, 150), (900, 170)])
def test_the_model_under_the_shot_sets_the_depth(x, depth):
    """Past x = 600 m the model is a fifth faster than the earth, from 50 m down."""
    shot, cable = Experiment(Earth(150.0), 120, high_cut=50, line=True), spread(24, 10, -115, 15)
    gather = moved(shot.gather(shot.reflected(cable, down=False), cable), x)
    velocity = np.full((45, 1, 120), 1500, np.float32)
    velocity[10:, :, 60:] = 1800
    settings = MigrateSettings(
        model=VelocityModel(velocity, 5.0, np.zeros(2), np.array([1.0, 0]), 10.0),
        source_type="line",
        wavelets=Wavelets("w", shot.wavelet()[None], np.zeros(1), shot.dt),
    )
    image = migrate_shot(gather, settings, Report())
    assert 5 * np.argmax(image.data[0, :, 0, x // 10 - image.corner[1]]) == depth


def test_multiples_illuminate_what_primaries_cannot():
    shot, cable = (
        Experiment(Earth(150.0, 0.4), 400, high_cut=50, line=True),
        spread(100, 10, 50, 15),
    )
    primaries, multiples = (image_of(shot, cable, mode=mode) for mode in ("primaries", "multiples"))
    assert abs(primaries[30, 60]) < 0.03 and multiples[30, 60] > 0.1
    assert np.argmax(multiples[10:, 60]) + 10 == 30


@pytest.mark.parametrize("line", [True, False])
def test_both_give_the_coefficient_wherever_either_illuminates(line):
    shot = Experiment(Earth(150.0, 0.3), 400, high_cut=40, line=line)
    sea_bed = image_of(shot, spread(100, 10, 50, 15), mode="both")[30]
    assert sea_bed[7:50] == pytest.approx(0.3, rel=0.2)


def test_multiples_give_the_coefficient_at_their_peak_illumination():
    shot = Experiment(Earth(150.0, 0.3), 400, high_cut=40, line=True)
    sea_bed = image_of(shot, spread(120, 10, -595, 15), mode="multiples")[30]
    assert sea_bed[15:30] == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("samples", [300, 90], ids=["multiples", "too short for multiples"])
def test_a_line_is_illuminated_more_evenly_by_both_than_by_either(samples):
    shot = Experiment(Earth(150.0, 0.3), samples, high_cut=40, line=True)
    lines = {}
    for mode in ("primaries", "multiples", "both"):
        planes = migrated(shot, spread(64, 10, 50, 15), mode=mode).data[:, 30, 0]
        # Over flat layers every shot has the same image. These twelve are 60 m apart.
        sums = sum(np.pad(planes, ((0, 0), (6 * n, 66 - 6 * n))) for n in range(12))
        lines[mode] = stacked(sums)[0]
    for mode in ("primaries", "multiples")[: 1 + (samples > 100)]:
        lit = lines[mode] > lines[mode].max() / 3
        assert lines["both"][lit] == pytest.approx(0.3, rel=0.25)
        assert np.ptp(np.log(lines["both"][lit])) < np.ptp(np.log(lines[mode][lit])) / 2


def test_a_reflector_that_cancels_the_first_multiple_does_not_dim_the_sea_bed():
    shot = Experiment(Earth(150.0, 0.3, ((150.0, 0.09),)), 300, high_cut=40, line=True)
    planes = migrated(shot, spread(100, 10, -495, 15), mode="both").data[:, 30, 0]
    sums = sum(np.pad(planes, ((0, 0), (40 * n, 80 - 40 * n))) for n in range(3))
    middle = sums.shape[1] // 2
    assert stacked(sums)[0][middle - 40 : middle + 40] == pytest.approx(0.3, rel=0.2)


def test_correlation_is_the_coefficient_times_the_energy_and_adds_over_the_sources():
    shot, cable = (
        Experiment(Earth(150.0, 0.3), 250, high_cut=40, line=True),
        spread(60, 10, -295, 15),
    )
    primaries, multiples, both = (
        migrated(shot, cable, mode=mode, imaging="correlation").data[:, 30, 0]
        for mode in ("primaries", "multiples", "both")
    )
    assert primaries[0].max() == pytest.approx(0.3 * primaries[1].max(), rel=0.1)
    assert abs(both - primaries - multiples).max() < 0.01 * multiples.max()


def test_nothing_wraps_round_to_depths_that_the_record_cannot_reach():
    shot = Experiment(Earth(100.0, 0.3), 80, high_cut=40, line=True)
    image = image_of(shot, spread(40, 10, -195, 15), depths=120)
    assert image[20, 0] > 0.2 and not image[70:].any()


def test_the_command_averages_both_over_the_fold(folder):
    shell(
        "deghost separate p.sgy --vz vz.sgy --field both -j 1 | deghost migrate - i.sgy -j 1 "
        "--velocity-model 1500 --dz 10 --max-depth 280 --mode both --illumination e.sgy",
        folder,
    )
    assert samples_in(folder / "i.sgy")[22:38, 25] == pytest.approx(0.35, rel=0.15)
    assert samples_in(folder / "e.sgy")[22:38, 25].min() > 1


@pytest.mark.parametrize("cables", [1, 4])
def test_a_model_at_any_azimuth_and_in_any_order(cables):
    grid = spread(30, 12.5, 0, 0, cables=cables, cable_spacing=25)
    places = (grid[:, 0] + 1j * grid[:, 1]) * np.exp(1j) + 5e5 + 6e6j
    places = np.c_[places.real, places.imag].round(2)[::-1]
    model, index = VelocityModel.from_traces(places, np.arange(len(places))[:, None] + [0, 0], 5)
    assert model.dx == pytest.approx(12.5, abs=0.01) and model.velocity.shape == (2, cables, 30)
    assert model.on_map(index[:, 1] * model.dx, index[:, 0] * (model.dy or 0)) == pytest.approx(
        places, abs=0.05
    )
    assert np.array_equal(model.velocity[0, index[:, 0], index[:, 1]], np.arange(len(places)))


@pytest.mark.parametrize(("value", "words"), [(0, "of 0"), (np.nan, "of nan"), (1.5, "km/s")])
def test_bad_velocities(value, words):
    with pytest.raises(DeghostError, match=f"trace 2 .*{words}"):
        check_velocities(np.array([[1500, 1500], [1500, value]]), "trace")


def test_the_footprint_is_one_inside_a_half_at_the_edge_and_nothing_outside():
    far = np.full(3, 1e4)
    assert edge_filter(far, far * [1, 0, -1]) == pytest.approx([1, 0.5, 0], abs=1e-3)
    filters = footprints(np.array([0, 250.0, 400]), 1000, 100, 400, 1500)
    assert abs(filters["primaries"]) == pytest.approx([1, 0.5, 0], abs=0.1)
    assert abs(filters["multiples"]) == pytest.approx(1, abs=0.1)
