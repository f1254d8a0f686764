"""Tables and models in feet or in time."""

from dataclasses import replace

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.intake.bathymetry import read_soundings
from deghost_cli.intake.profile import read_profile
from deghost_cli.intake.velocities import check_sea_bed, read_model
from deghost_cli.navigation.reading import read_navigation
from deghost_cli.report import Report
from deghost_cli.segy.inputs import read_depth_section, read_wavelets
from tests.support import file_header, noise, records, shell

ROWS = "0,1500\n900,2500\n"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("TVD (ft),Velocity (ft/s)\n" + ROWS, "depth in feet.* metres"),
        ("MD_ft,Vp\n" + ROWS, "feet"),
        ("DepthFt,Vp\n" + ROWS, "feet"),
        ("a,b\nm,ft/s\n" + ROWS, "line 2: .* velocity in feet"),
        ("Depth ft Vel ft/s\n0 1500\n900 2500\n", "feet"),
        ("# all depths in feet\n" + ROWS, "feet"),
        ("Depth (km),V\n" + ROWS, "kilometres"),
        ("TWT (ms),Velocity (m/s)\n" + ROWS, "in time"),
        ("Time,Velocity\n" + ROWS, "in time"),
        ("depth,Vrms\n" + ROWS, "interval"),
        ("0,4921\n900,6500\n", "feet a second"),
        ("0,1.5\n900,2.5\n", "km/s"),
        ("0,1500\n2.4,2500\n", "time in seconds"),
    ],
)
def test_a_profile_in_other_units_is_refused(here, content, words):
    (here / "v").write_text(content)
    with pytest.raises(DeghostError, match=words):
        read_profile("v", Report())


@pytest.mark.parametrize(
    "content",
    [
        "From a 40 ft boat, 3 km out\nDepth (m),Velocity (ms-1)\n" + ROWS,
        "Velocity model\n0 1500\n900 2500\n",
        "TWT (ms),Vrms,Vint (m/s),TVD (m)\n0,1500,1500,0\n950,1900,2500,900\n",
    ],
)
def test_a_profile_in_metres_is_not(here, content):
    (here / "v").write_text(content)
    assert read_profile("v", Report()).tolist() == [[0, 1500], [900, 2500]]


def test_an_exponent(here):
    assert read_profile("1.5e3", Report()).tolist() == [[0, 1500]]


@pytest.mark.parametrize(
    "heading", ["SP,WB (ms)", "shot,fathoms", "E (ft),N (ft),Z", "lon,lat,depth"]
)
def test_soundings_in_other_units_are_refused(here, heading):
    (here / "t").write_text(heading + ("\n1" + ",50" * heading.count(",")) * 2)
    with pytest.raises(DeghostError, match="must be in metres"):
        read_soundings("t")


def test_navigation_is_converted_column_by_column(here):
    (here / "t").write_text(
        "Line;Time;Gun depth;Water depth (fathoms);SourceY (km);SourceX (km);SP;FFID\n"
        "A;10:00:00;6;100;7;5;901;1\nA;10:00:10;6;;7;5,5;902;2\nA;10:00:20;6;90;;;903;3\n"
    )
    fixes = read_navigation("t", None, False, Report())
    assert fixes.points.tolist() == [1, 2] and fixes.places.tolist() == [[5000, 7000], [5500, 7000]]
    assert fixes.depths == pytest.approx([182.88, np.nan], nan_ok=True)


def model(here, velocity=1500.0, step=10_000, card="", **header):
    data = np.full((4, 50), velocity) * np.where(np.arange(50) < 20, 1, 1.2)
    head = file_header(50, step, **header)
    body = records(data, dt=step, cdpx=2500 * np.arange(4))
    (here / "v").write_bytes(card.ljust(80).encode("cp037") + head[80:] + body)
    report = Report()
    return read_model("v", report), " ".join(remark.text for remark in report.remarks)


@pytest.mark.parametrize(
    ("velocity", "words"), [(1500 / 0.3048, "feet a second"), (1500, "taken as m/s")]
)
def test_a_model_in_feet(here, velocity, words):
    given, said = model(here, velocity, words={3255: 2})
    assert (given.model.dz, given.model.dx) == pytest.approx((3.048, 7.62)) and words in said
    assert given.model.velocity[0] == pytest.approx(1500) and given.layout.interval == 10_000
    assert read_depth_section("v", Report())[0].interval == pytest.approx(3048)


def test_a_depth_step_in_metres(here):
    given, said = model(here, step=10)
    assert (given.model.dz, given.layout.interval) == (10, 10_000) and "taken as metres" in said


def test_a_model_in_time_or_unmarked_feet(here):
    with pytest.raises(DeghostError, match="'twt'"):
        model(here, card="C 1 VINT AGAINST TWT")
    with pytest.raises(DeghostError, match="feet a second"):
        model(here, 4921)
    shot = Gather(noise(1), 0.004, [[50, 0, 9]], [0, 0, 6])
    for depth, warned in ((150, True), (200, False)):
        report, gather = Report(), replace(shot, water_depths=np.full((1, 2), depth))
        check_sea_bed("v", model(here)[0].model, gather, report)
        assert ["two-way time" in remark.text for remark in report.remarks] == [True] * warned


def test_a_wavelets_delay_scalar(here):
    trace = bytearray(records(noise(1), delrt=-205))
    trace[214:216] = (-10).to_bytes(2, "big", signed=True)
    (here / "w").write_bytes(file_header(40) + trace)
    assert read_wavelets("w", Report()).delay == pytest.approx(-0.0205)


def test_the_source_is_preferred_and_a_tidal_datum_is_no_latitude(here):
    (here / "t").write_text(
        "SP,Vessel X,Vessel Y,Gun X,Gun Y,Depth LAT\n1,90,1,10,2,50\n2,99,1,19,2,51"
    )
    fixes = read_navigation("t", None, False, Report())
    assert fixes.places.tolist() == [[10, 2], [19, 2]] and fixes.depths.tolist() == [50, 51]


@pytest.mark.parametrize(("word", "code"), [(1500.0, 1), (221.75, 5)])  # the second is IBM's 1500
def test_a_model_whose_floats_are_labelled_wrongly(here, word, code):
    given, said = model(here, word, code=code)
    assert given.model.velocity[0] == pytest.approx(1500) and "floats" in said


def test_feet_that_only_an_option_gives_are_warned_of_in_su(tmp_path):
    shell("deghost synth p.sgy --shot-count 1 --channels 16 --samples 200", tmp_path)
    done = shell("deghost deghost-kw p.sgy o.su --units feet --output-format su -j 1", tmp_path)
    assert "--units feet" in str(done.stderr) and "SU cannot say" in str(done.stderr)
