"""Navigation in each format, receivers that are surveyed or lie still, and shot times."""

import subprocess
import sys
import time

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.navigation import reading
from deghost_cli.navigation.passes import chosen
from deghost_cli.navigation.utm import projected
from deghost_cli.report import Report
from tests.intake.test_geometry import ASTERN, BARE, CHANNELS, card, line, straight, table
from tests.intake.tools import places, read, run
from tests.support import ROOT, file_header, noise, records

DEGREES = np.c_[-17.5 - 3e-4 * np.arange(5), -33.25 - 1e-4 * np.arange(5)]
GRID = projected(DEGREES)[0]


def fixes_of(here, text):
    (here / "nav").write_text(text)
    return reading.read_navigation("nav", None, False, Report())


def rows(form):
    def angle(degrees):
        minutes, hundredths = divmod(round(-360_000 * degrees), 6000)
        return f"{minutes // 60}{minutes % 60:02}{hundredths:04}"

    return "".join(
        form.format(
            n=n + 1, x=x, y=y, dx=10 * x, dy=10 * y, lon=lon, lat=lat, west=-lon, south=-lat,
            p1=f"{angle(lat)}S0{angle(lon)}W",
        ) + "\n"
        for n, ((x, y), (lon, lat)) in enumerate(zip(GRID, DEGREES, strict=True))
    )  # fmt: skip


P111 = "OGP,OGP P1,1,1.1\nP1,0,A,,1,,1,,1,V1,1,,5,5,,,\n"
S1 = "S1,0,A,,{n},,1,2020:001:00:00:0{n}.0,2,G1,1,,"
FORMATS = {
    "p111": P111 + rows(S1 + "{x:.2f},{y:.2f},,{lat},{lon}"),
    "p111 northing first": P111 + rows(S1 + "{y:.2f},{x:.2f},,{lat},{lon}"),
    "p111 degrees": P111 + rows(S1 + "{lat},{lon},,,"),
    "sps 2.1": rows("S     12.00{n:10.2f}  1A1   0 6.0   0 0  80.0{x:9.1f}{y:10.1f}"),
    "sps 0": "H00 SPS\n" + rows("SLINE 12         {n:8}1A1   0 6.0   0 0  80{x:9.1f}{y:10.1f}"),
    "seg-p1": "Free text\n" + rows(" A{n:23} {p1}{x:8.0f}{y:8.0f}"),
    "seg-p1 decimetres": rows(" A{n:23} {p1}{dx:8.0f}{dy:8.0f}"),
    "seg-p1 degrees": rows(" A{n:23} {p1}"),
    "obsip": "#shotnumber date time sourceLat sourceLon shipLat shipLon waterDepth sciTag\n"
    + rows("{n} 2020-01-01 00:00:0{n}.5 {lat} {lon} -33 -17 80 A#1"),
    "scalar": "fldr sx sy scalco\n" + rows("{n} {dx:.0f} {dy:.0f} -10"),
    "hemispheres": "Shot #;Latitude (°S);Longitude (°W)\n" + rows("{n};{south:.7f};{west:.7f}"),
    "spaced hemispheres": "SP Lat S Lon W\n" + rows("{n} {south} {west}"),
    "letters": "sp,lat,NS,lon,EW\n" + rows("{n},{south},S,{west},W"),
    "letters with slashes": "sp,Lat,N/S,Lon,E/W\n" + rows("{n},{south},S,{west},W"),
    "letters in the cells": "sp,sourcelat,sourcelon\n" + rows("{n},{south}S,{west} W"),
    "not the ship": "FFID #\tShip X\tShip Y\tSource Lat\tSource Lon\n"
    + rows("{n}\t1{n}\t2\t{lat}\t{lon}"),
    "two scalars": "Shot,X,Y,Elev Scalar,Coord Scalar\n" + rows("{n},{dx:.0f},{dy:.0f},-100,-10"),
    "hash in a name": "line,sp,x,y\n" + rows("Line #4,{n},{x},{y}  # checked"),
    "hash first": "line,sp,x,y\n" + rows("#4,{n},{x},{y}"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_fixes(here, name):
    fixes = fixes_of(here, FORMATS[name])
    assert fixes.points.tolist() == [1, 2, 3, 4, 5]
    assert fixes.places == pytest.approx(GRID, abs=0.6)


@pytest.mark.parametrize(
    "heading",
    ["Airgun depth,Seafloor depth", "Shot Depth,Depth", "Water Temp,Depth", "z error,swdep"],
)
def test_the_water_depth_among_other_depths(here, heading):
    text = f"sp,x,y,{heading}\n1,0,0,6,88\n2,9,0,6,-999\n3,18,0,6,-999\n"
    assert fixes_of(here, text).depths == pytest.approx([88, np.nan, np.nan], nan_ok=True)


def test_a_line_typed_two_ways_is_one_unless_its_points_repeat(here):
    text = "line,sp,x,y\nNS-07,1,0,0\nns07,2,25,0\nNS 7,3,50,0\nNS-70,1,0,9\nNS70,1,0,99\n"
    assert chosen(fixes_of(here, text), "ns_7", None).points.tolist() == [1, 2, 3]
    with pytest.raises(DeghostError, match="NS-70, NS70"):
        chosen(fixes_of(here, text), "ns70", None)


def receiver_cards(cables, numbers):
    text = ""
    for streamer, cable in enumerate(cables, 1):
        groups = [
            f"{n:4}{place.real:9.1f}{place.imag:9.1f}{7 + streamer:4.1f}"
            for n, place in enumerate(cable, 1)
            if n in numbers
        ]
        for n in range(0, len(groups), 3):
            text += f"R{''.join(groups[n : n + 3]):78}{streamer}\n"
    return text


@pytest.mark.parametrize("channels", ["run on", "start again"])
@pytest.mark.parametrize("listed", [range(1, 9), (1, 4, 8)])
@pytest.mark.parametrize("tail_first", [False, True])
def test_two_feathered_streamers(here, channels, listed, tail_first):
    sources = straight(4)
    spread = np.array([side - 1j * ASTERN * np.exp(0.2j) for side in (50, -50)])
    numbers = np.arange(16) % (8 if channels == "start again" else 16) + 1
    line(here, [1, 2, 3, 4], 16, tracf=numbers, offset=np.tile(ASTERN, 2))
    order = slice(None, None, -1 if tail_first else 1)
    (here / "nav").write_text(
        "".join(
            card(n, place) + receiver_cards(place + spread[:, order], listed) * (n != 3)
            for n, place in enumerate(sources, 1)
        )
    )
    run("geometry in out --navigation nav")
    out = read(here / "out").reshape(4, 16)
    assert places(out, "gx", "gy") == pytest.approx(sources[:, None] + spread.ravel(), abs=0.2)
    assert (out["gelev"] == np.repeat([-800, -900], 8)).all() and (out["offset"] > 0).all()


def test_a_node_stays_where_it_lies(here):
    sources, node = straight(12), straight(1)[0] + 30 + 140j
    fields = {"sx": sources.real + 9, "sy": sources.imag, "gx": node.real, "gy": node.imag}
    body = records(noise(12, 8), fldr=np.arange(12) + 1, tracf=1, **BARE | fields)
    (here / "in").write_bytes(file_header(8) + body)
    table(here, range(1, 13), sources)
    run("geometry in out --navigation nav")
    out = read(here / "out")
    assert (places(out, "sx", "sy") == sources).all() and (places(out, "gx", "gy") == node).all()
    assert (out["offset"] == np.rint(abs(node - sources)) * np.repeat([-1, 1], 6)).all()
    table(here, range(1, 13), sources + 3e6)
    with pytest.raises(DeghostError, match="not on one map"):
        run("geometry in out --navigation nav")


def test_a_node_in_degrees_across_a_zones_border(here):
    shots = np.c_[-126.01 + 1e-3 * np.arange(6), np.full(6, 55)]
    table(here, range(1, 7), shots @ [1, 1j], "sp,lon,lat")
    fields = {"gx": round(-125.99 * 3600), "gy": 55 * 3600, "counit": 2, "fldr": np.arange(6) + 1}
    (here / "in").write_bytes(file_header(8) + records(noise(6, 8), **BARE | fields))
    run("geometry in out --navigation nav --gather receiver")
    assert abs(read(here / "out")["offset"][0]) == pytest.approx(1280, abs=3)


@pytest.mark.parametrize("radial", [True, False])
def test_outer_cables_offsets(here, radial):
    offsets = np.hypot(ASTERN, radial * np.array([[150], [0], [150]])).round().ravel()
    line(here, [1, 2], 24, offset=offsets)
    run("geometry in out --shot-interval 25 --cable-count 3 --cable-spacing 150")
    out = read(here / "out")[:24]
    apart = places(out, "sx", "sy") - places(out, "gx", "gy")
    assert apart.real == pytest.approx(np.tile(ASTERN, 3), abs=1)


def timed(content, seconds, count=CHANNELS, size=272):
    traces = np.frombuffer(bytearray(content[3600:]), ">i2").reshape(-1, count, size // 2)
    traces[:, :, 79:82] = 123, 10, 0
    traces[:, :, 82] = np.array(seconds)[:, None]
    return content[:3600] + traces.tobytes()


@pytest.mark.parametrize(
    ("seconds", "words"),
    [((12, 22, 32), ""), ((32, 42, 52), "--shot-point 1=3"), ((12, 22, 42), "at shot 3.*slip")],
)
def test_shot_times_are_checked_against_the_points(here, capsys, seconds, words):
    line(here, [1, 2, 3], offset=ASTERN, gelev=-9, sdepth=5)
    (here / "in").write_bytes(timed((here / "in").read_bytes(), seconds))
    cards = [card(n, place, second=10 * n + 1) for n, place in enumerate(straight(5), 1)]
    (here / "nav").write_text("".join(cards))
    run("geometry in out --navigation nav")
    said = capsys.readouterr().err
    assert ("time" in said) == bool(words) and all(part in said for part in words.split(".*"))


def test_an_endless_pipe_is_refused(here, monkeypatch):
    monkeypatch.setattr(reading, "LARGEST_PIPE", 2**21)
    with subprocess.Popen(["yes", "1,2,3"], stdout=subprocess.PIPE) as source:
        with pytest.raises(DeghostError, match="over 2 MB"):
            reading.read_navigation(f"/dev/fd/{source.stdout.fileno()}", None, False, Report())
        source.kill()


def test_a_pipes_copy_goes_with_the_run(here, monkeypatch):
    line(here, [1, 2], offset=ASTERN)
    (here / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(here / "tmp"))
    words = [sys.executable, "-m", "deghost_cli", "geometry", "in", "out", "--navigation", "-"]
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with subprocess.Popen(words, stdin=subprocess.PIPE) as program:
        while not list((here / "tmp").glob("tmp*")) and program.poll() is None:
            time.sleep(0.02)
        time.sleep(0.2)
        program.terminate()
        assert program.wait() == -15
    assert not list((here / "tmp").iterdir())
