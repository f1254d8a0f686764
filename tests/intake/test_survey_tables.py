"""Velocities, signatures and soundings, as other programs write them."""

import numpy as np
import pytest

from deghost_cli.errors import DeghostError
from deghost_cli.intake.bathymetry import read_soundings
from deghost_cli.intake.profile import read_profile
from deghost_cli.report import Report
from deghost_cli.segy.inputs import read_wavelets

# Layers of 1500, 2000 and 3000 m/s, each 0.4 s thick in two-way time.
DEPTHS, SPEEDS = [5, 295, 305, 695, 705, 1290], [1500, 1500, 2000, 2000, 3000, 3000]
PICKS = "400 1500\n800 1767.767\n1200 2254.625\n"
LAYERS = {
    "top and base": "Top (m),Base (m),Vp\n0,300,1500\n300,700,2000\n700,1300,3000\n",
    "spaced": "Top depth Base depth Vint\n0 300 1500\n300 700 2000\n700 1300 3000\n",
    "tops": "Layer;Depth to top;Velocity\n1;0;1500\n2;300;2000\n3;700;3000\n",
    "bases": "Base (m),Velocity\n300,1500\n700,2000\n1300,3000\n",
    "thickness": "Velocity,Thickness\n1500,300\n2000,400\n3000,600\n",
    "depth and thickness": "Depth,Thickness,V\n300,300,1500\n700,400,2000\n1300,600,3000\n",
    "mbsf": "Depth CSF-A (m),Vp\n0,2000\n400,2000\n400,3000\n",
    "below the sea bed": "Units below the seabed\nthickness,velocity\n400,2000\n600,3000\n",
    "a half-space": "ztop,zbot,Vs,Vp\n0,300,1,1500\n300,700,900,2000\n700,,900,3000\n",
    "from the sea bottom": "Depth below sea bottom (m),Shear velocity,P velocity\n"
    "0,900,2000\n400,900,2000\n400,900,3000\n",
    "dotted": "Depth (m b.s.f.),V\n0,2000\n400,2000\n400,3000\n",
    "rms and interval": "TWT,Vint,Vrms\n0.4,1500,1500\n0.8,2000,1767.767\n1.2,3000,2254.625\n",
    "rms": "TWT (ms) Vrms\n" + PICKS,
    "rms in a title": "# Stacking velocities\nTime Velocity\n0 1500\n" + PICKS,
    "rms beside depth": "Depth,TWT,Vrms\n1,0.4,1500\n2,0.8,1767.767\n3,1.2,2254.625\n",
    "one-way": "OWT (s),RMS velocity\n0.2,1500\n0.4,1767.767\n0.6,2254.625\n",
    "average": "TWT (s),Vavg\n0.4,1500\n0.8,1750\n1.2,2166.667\n",
    "layers in time": "Top (ms),Base (ms),Vint\n0,400,1500\n400,800,2000\n800,1200,3000\n",
    "su": "cdp=1,9\n" + "tnmo=0.4,0.8,1.2 \\\nvnmo=1500,1767.767,2254.625 \\\n" * 2,
    "avf": "# FUNCTION_TYPE = TVrms\n# DATUM = 0\n" + ("7 5000 6000 0 1500\n" + PICKS) * 2,
    "cdps": "CDP TWT Vrms\n" + "".join(f"{n} {row}" for n in (1, 9) for row in PICKS.splitlines(1)),
}


@pytest.mark.parametrize("name", LAYERS)
def test_each_form_gives_the_same_layers(here, name):
    (here / "v").write_text(LAYERS[name])
    profile = read_profile("v", report := Report(), 300)
    assert np.interp(DEPTHS, *profile.T) == pytest.approx(SPEEDS, abs=0.1)
    by_dix = any("Dix" in remark.text for remark in report.remarks)
    assert by_dix == ("1767" in LAYERS[name])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("TWT Velocity\n" + PICKS, "which kind"),
        ("RMS velocities\ndepth velocity\n" + PICKS, "RMS velocities against depth"),
        ("TWT Vrms\n400 2000\n500 1500\n", "line 3: .*falls"),
        (LAYERS["mbsf"], "sea bed.*no water depth"),
        ("Depth (mbrf),V\n0,1500\n99,1600\n", "rig"),
        ("# FUNCTION_TYPE = TVrms\n# LINEAR_UNITS = FEET\n" + PICKS, "line 2: .*metres"),
        ("tnmo=1,2\nvnmo=1500\n", "as many"),
        ("top,base,v\n0,300,1500\n200,400,2000\n", "line 3: .*order"),
    ],
)
def test_velocities_that_are_refused(here, content, words):
    (here / "v").write_text(content)
    with pytest.raises(DeghostError, match=words):
        read_profile("v", Report())


@pytest.mark.parametrize(
    "content",
    [
        "# Sample interval (ms): 0.5\n# Index of time zero: 1\n0\n1.25\n-0.5\n",
        "# dt = 0.0005\n# iz = 1\n3\n0,0\n1,25\n-0,5\n",
        "Sampling frequency: 2 kHz\nSample of time zero 2\nSample,Amplitude\n1,0\n2,1.25\n3,-0.5\n",
        "# Sample rate 500 us, no ghost\n-0.5 0\n0 1.25\n0.5 -0.5\n",
        "3090 cu in, 0.5 ms sample rate, 6 m depth\nStart time: -0.5 ms\n0\n1.25D+00\n-0.5\n",
        "Sample interval: 1/2 ms\nt0 = -0.5 ms\nDeghosted\nRefl. coef. -1\n0\n1.25\n-0.5\n",
        "Time (ms),Amplitude with ghost,Amplitude no ghost\n-0.5,1,0\n0,1,1.25\n0.5,1,-0.5\n",
        "Source ghost included: N\nSea bed reflection coefficient: 0.3\n-.5 0\n0 1.25\n.5 -0.5\n",
    ],
    ids=range(8),
)
def test_signatures_without_a_column_of_times(here, content):
    (here / "gun").write_text(content)
    wavelets = read_wavelets("gun", Report())
    assert wavelets.data.tolist() == [[0, 1.25, -0.5]]
    assert (wavelets.dt, wavelets.delay) == pytest.approx((5e-4, -5e-4))


@pytest.mark.parametrize(
    "says",
    [
        "Reflection coefficient: -1",
        "With source ghost and no receiver ghost",
        "Free-surface ghost included (no filter)",
        "Source ghost: Y   Cable ghost: no",
        "Ghost strength : -1.00",
    ],
)
def test_a_signatures_ghost_comes_off(here, says):
    def ricker(delay):
        squared = (np.pi * 35 * (0.001 * np.arange(200) - delay)) ** 2
        return (1 - 2 * squared) * np.exp(-squared)

    samples = "".join(f"{value}\n" for value in ricker(0.05) - ricker(0.05 + 2 * 5 / 1500))
    (here / "gun").write_text(f"# dt: 1 ms\n# {says}\n# Source depth (m): 5\n{samples}")
    assert read_wavelets("gun", Report()).data[0] == pytest.approx(ricker(0.05), abs=0.01)
    (here / "gun").write_text(f"# dt: 1 ms\n# {says}\n{samples}")
    with pytest.raises(DeghostError, match="holds the source's ghost"):
        read_wavelets("gun", Report())


def test_land_and_holes_are_left_out(here):
    cells = "0,0,{0}80\n1,0,NaN\n2,0,-9999\n3,0,\n4,0,{1}5\n5,0,{1}9\n6,0,-32767\n"
    for heading, signs in (("elevation", "-+"), ("depth", "+-")):
        (here / "t").write_text(f"x,y,{heading}\n7,0,{signs[0]}90\n" + cells.format(*signs))
        assert read_soundings("t").depths.tolist() == [80, 90]
    (here / "t").write_text("x,y,z\n" + cells.format(*"-+"))
    with pytest.raises(DeghostError, match="either could be land"):
        read_soundings("t")
