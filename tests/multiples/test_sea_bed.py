"""Multiples over a sea bed that dips, is layered, or is not where it is said to be."""

import json
from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.intake.bathymetry import read_soundings
from deghost_cli.multiples.demultiple import stages
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, demultiple, on_line, sail, score, shell

EARTH = Earth(160.0, 0.35, ((260, 0.08), (430, -0.08)), dips=(0.05, -0.15, 0.2))
SHOT, CABLE = Experiment(EARTH, 350, high_cut=45), spread(48, 12.5, 75, 10)
UP = {"down": False, "source_ghost": False}
DATA, PRIMARIES = (SHOT.reflected(CABLE, multiples=kept, **UP) for kept in (True, False))
GATHER = SHOT.gather(DATA, CABLE)


def removed(result, data=DATA, primaries=PRIMARIES):
    return score(data - primaries, data - result)


def run(gather=GATHER, **options):
    report = Report()
    return demultiple(gather, DemultipleSettings(**options), report).data, report


@pytest.mark.parametrize("water_depth", [None, "auto"])
def test_the_neighbours_give_the_source_side_over_dips(water_depth):
    line = sail(SHOT, CABLE, 25.0 * np.arange(10, -7, -1), **UP)
    (done,) = on_line(stages(DemultipleSettings(water_depth=water_depth)), line, [10])
    assert removed(done.result.data) > max(13, removed(run()[0]) + 2)
    assert done.report.found["water_depth"] == pytest.approx(160, abs=1.5)
    assert done.report.found["reflectivity"] == pytest.approx(0.35, abs=0.05)
    assert done.report.found["multiples_removed_db"] > 2


def test_one_shot_shows_its_depth_and_dip():
    result, report = run(water_depth="auto")
    assert report.found["water_depth"] == pytest.approx(160, abs=3)
    assert report.found["sea_bed_dip"] == pytest.approx(np.degrees(0.05), abs=0.5)
    assert removed(result) > removed(run(water_depth=(160, 160))[0]) + 4


@pytest.mark.parametrize(("depth", "near"), [(45, 200), (900, 150)])
def test_the_bed_is_found_in_shallow_water_and_in_deep(depth, near):
    earth = Earth(depth, 0.35, ((260, 0.08), (430, -0.08)))
    shot, cable = Experiment(earth, 300 + depth // 2, high_cut=55), spread(48, 12.5, near, 8)
    gather = shot.gather(shot.reflected(cable) + shot.direct(cable), cable)
    assert run(gather, water_depth="auto")[1].found["water_depth"] == pytest.approx(depth, abs=1.5)


def test_a_layered_reflectivity_beats_one_number():
    shot = Experiment(Earth(450.0, 0.2, ((14, 0.2), (37, -0.15))), 500, high_cut=50)
    data, primaries = (shot.reflected(CABLE, multiples=kept, **UP) for kept in (True, False))
    found, given = (
        removed(
            run(shot.gather(data, CABLE), reflectivity=r, subtract="direct")[0], data, primaries
        )
        for r in ("auto", (0.2, 0.2))
    )
    assert found > max(12, given + 6)


def test_the_matching_filters_correct_a_wrong_reflectivity():
    shot = Experiment(Earth(450.0, 0.3), 400, high_cut=50)
    data, primaries = (shot.reflected(CABLE, multiples=kept, **UP) for kept in (True, False))
    direct, matched = (
        removed(
            run(shot.gather(data, CABLE), reflectivity=(0.2, 0.2), subtract=how)[0], data, primaries
        )
        for how in ("direct", "matched")
    )
    assert matched > direct + 5


def test_a_primary_under_the_multiple_survives_the_matching():
    shot = Experiment(Earth(450.0, 0.3), 400, high_cut=50)
    phase = (np.pi * 28 * (shot.dt * np.arange(400) - 1.3 - CABLE[:, :1] / 2e4)) ** 2
    data = shot.reflected(CABLE, **UP)
    primary = (1 - 2 * phase) * np.exp(-phase) * abs(data[:, 280:]).max()
    result = run(shot.gather(data + primary, CABLE))[0]
    assert np.sum(result * primary) / np.sum(primary**2) > 0.85


@pytest.mark.parametrize(
    ("depths", "said"),
    [
        (GATHER.water_depths / 0.3048, "as feet"),
        (GATHER.water_depths + 70, "not the stated"),
        (GATHER.water_depths * np.where(np.arange(48) == 20, 0.02, 1)[:, None], "wild"),
    ],
)
def test_bad_bathymetry_is_corrected_with_a_warning(depths, said):
    result, report = run(replace(GATHER, water_depths=depths))
    assert said in " ".join(remark.text for remark in report.remarks)
    assert removed(result) > removed(run()[0]) - 2


@pytest.mark.parametrize("stated", [35.0, 60.0, 80.0, 95.0, 120.0])
def test_a_wrong_depth_on_the_shelf_is_not_kept_in_silence(stated):
    earth = Earth(60.0, 0.33, ((36, 0.12), (85, 0.1), (150, 0.08)))
    shot, cable = Experiment(earth, 350, dt=0.002, high_cut=130), spread(24, 6.25, 25, 6)
    gather = replace(shot.gather(shot.reflected(cable, **UP), cable), raw=False)
    report = run(replace(gather, water_depths=np.full((24, 2), stated)))[1]
    said = " ".join(remark.text for remark in report.remarks)
    assert ("put the sea bed at 60 m" in said) == (stated != 60)


def test_a_sparkers_sea_bed_is_found_with_every_depth_blank():
    earth = Earth(40.0, 0.3, ((6, 0.05), (17, 0.08)))
    shot = Experiment(earth, 700, dt=0.00025, high_cut=1200, source_depth=0.6)
    cable = spread(8, 3.125, 15, 1)
    gather = replace(shot.gather(shot.reflected(cable, **UP), cable), raw=False, water_depths=None)
    found, stated = (run(one)[1].found for one in (gather.at_depths(np.nan, np.nan), gather))
    assert found["water_depth"] == pytest.approx(40, abs=0.5)
    assert found["reflectivity"] == pytest.approx(stated["reflectivity"], abs=0.03)


def test_a_subtraction_that_adds_energy_is_a_doubt():
    report = run(GATHER.holding(PRIMARIES), reflectivity=(0.5, 0.5), subtract="direct")[1]
    assert "added" in report.doubts["multiples"].text


def test_a_bed_above_the_cable_is_refused():
    with pytest.raises(DeghostError, match="above the cable; give `water_depth`"):
        run(replace(GATHER, water_depths=np.full((48, 2), 4.0)))


def test_multiples_that_stay_are_a_doubt():
    assert "multiples" in run(water_depth=(260, 260))[1].doubts
    assert not run()[1].doubts


def test_a_table_on_the_map_stands_for_the_headers(tmp_path):
    x = np.arange(-500, 1500, 40)
    rows = [f"{x:d};{y};{-(160 + 0.05 * x + y) * (x != 300):.1f}" for x in x for y in (0, 300)]
    (tmp_path / "t.csv").write_text("\n".join(["Easting;Northing;Elevation", *rows]))
    soundings, blank = read_soundings(str(tmp_path / "t.csv")), replace(GATHER, water_depths=None)
    assert decibels(run()[0], run(blank, soundings=soundings)[0]) > 35
    far = replace(soundings, places=soundings.places + 5e5)
    with pytest.raises(DeghostError, match="nearest sounding .* headers' coordinates"):
        run(blank, soundings=far)


def test_a_table_by_shot_and_the_log(tmp_path):
    (tmp_path / "t").write_text("shot depth\n1 120\n3 120\n")
    synth = "deghost synth --shot-count 2 --channels 32 --samples 200 --water-depth 120"
    shell(f"{synth} | deghost demultiple --bathymetry t --log-json log -j1 >o", tmp_path)
    found = json.loads((tmp_path / "log").read_text().splitlines()[1])["found"]
    assert found["water_depth"] == pytest.approx(120, abs=1) and found["reflectivity"] > 0.2
    (tmp_path / "t").write_text("shot depth\n1 120\n3 1e6\n")
    with pytest.raises(DeghostError, match="line 3: 1e.06 is no water depth"):
        read_soundings(str(tmp_path / "t"))


def test_wide_angles_in_shallow_water():
    shot, cable = Experiment(Earth(90.0, 0.4), 600, high_cut=45), spread(120, 12.5, 75, 10)
    data, primaries = (shot.reflected(cable, multiples=kept, **UP) for kept in (True, False))
    sines = cable[:, :1] / (1500 * shot.dt * np.arange(1, 601))
    wide = (sines > np.sin(np.radians(55))) & (sines < np.sin(np.radians(65)))
    result = run(shot.gather(data, cable))[0]
    assert removed(result * wide, data * wide, primaries * wide) > 6


def test_each_cable_has_the_depth_that_its_headers_give():
    """The far cable's field is that of a deeper sea, as over a slope across the line."""
    shots = [Experiment(Earth(depth, 0.35), 300, high_cut=45) for depth in (160.0, 172.0)]
    cables = CABLE, CABLE + [0, 100, 0]
    data, primaries = (
        np.concatenate(
            [s.reflected(c, multiples=kept, **UP) for s, c in zip(shots, cables, strict=True)]
        )
        for kept in (True, False)
    )
    water = np.repeat([[160.0, 160], [160, 172]], 48, axis=0)
    gather = replace(shots[0].gather(data, np.concatenate(cables)), water_depths=water)
    result = run(gather, cables="apart")[0]
    assert removed(result[48:], data[48:], primaries[48:]) > 6


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("samples", [85, 92, 99])
def test_a_record_that_ends_by_the_first_multiple_keeps_its_sea_bed(samples, stated):
    earth = Earth(130.0, 0.3, ((24, 0.12), (52, 0.1), (80, 0.12)))
    shot, cable = Experiment(earth, 250, high_cut=60), spread(24, 6.25, 80, 6)
    data = shot.reflected(cable, **UP)[:, :samples].astype(np.float32)
    gather = replace(shot.gather(shot.reflected(cable, **UP), cable), data=data, raw=False)
    result, report = run(gather if stated else replace(gather, water_depths=None))
    # The first arrival's pick lags by the pulse's rise, which is under a wavelength.
    assert 130 <= report.found["water_depth"] <= (130 if stated else 130 + 1500 / 60)
    assert np.allclose(result.data, data, atol=0.01 * abs(data).max())


@pytest.mark.parametrize("stated", [88.0, 92.0, 115.0])
def test_a_depth_that_a_deeper_beds_multiples_fit_gives_way_to_the_first_arrivals(stated):
    earth = Earth(115.0, 0.22, ((31, 0.16), (57, 0.12), (94, 0.14), (140, 0.1)))
    shot, cable = Experiment(earth, 250, high_cut=70), spread(24, 6.25, 60, 6)
    gather = replace(shot.gather(shot.reflected(cable, **UP), cable), raw=False)
    report = run(replace(gather, water_depths=np.full((24, 2), stated)))[1]
    assert report.found["water_depth"] == pytest.approx(115, abs=1.5)
    assert any("not the stated" in remark.text for remark in report.remarks) == (stated != 115)
