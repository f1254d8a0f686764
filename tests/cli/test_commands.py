import subprocess
import sys

import numpy as np
import pytest

import deghost_cli
from tests.support import ENVIRONMENT, decibels, file_header, header_in, records, samples_in, shell

LAYERED = "--dz 10 --max-depth 400 -j1"


def model(folder, velocity=1500.0, start=-200):
    x = start + 20 * np.arange(60)
    (folder / "v.sgy").write_bytes(
        file_header(40, 10_000)
        + records(np.full((60, 40), velocity), dt=10_000, cdpx=100 * x, offset=0)
    )


def test_up_and_down_in_one_stream_or_two_files_give_one_image(folder):
    model(folder)
    migrate = "--velocity-model v.sgy --mode both -j1"
    shell(
        "for f in up down both; do deghost separate p.sgy $f.sgy --vz vz.sgy --field $f; done && "
        f"cat both.sgy | deghost migrate - a.sgy {migrate} --illumination light.sgy && "
        f"deghost migrate up.sgy b.sgy --down down.sgy {migrate}",
        folder,
    )
    assert header_in(folder / "both.sgy", 29).tolist() == ([11] * 40 + [111] * 40) * 4
    image = samples_in(folder / "a.sgy")
    assert np.array_equal(image, samples_in(folder / "b.sgy"))
    assert np.argmax(image[18, 5:]) + 5 == 25 and samples_in(folder / "light.sgy")[12, 25] > 0
    assert np.array_equal(header_in(folder / "a.sgy", 181), header_in(folder / "v.sgy", 181))


def test_a_table_and_a_constant_agree(folder):
    (folder / "v.csv").write_text("Depth (m);Velocity (m/s)\n0;1500\n900;1500\n")
    shell(
        f"deghost migrate up.sgy a.sgy --velocity-model v.csv {LAYERED} && "
        f"deghost migrate up.sgy b.sgy --velocity-model 1500 {LAYERED}",
        folder,
    )
    assert np.array_equal(samples_in(folder / "a.sgy"), samples_in(folder / "b.sgy"))
    assert set(np.diff(header_in(folder / "a.sgy", 181))) == {1250}
    assert set(header_in(folder / "a.sgy", 117)) == {10_000}


@pytest.mark.parametrize(
    ("options", "words"),
    [({"velocity": 1.5}, "km/s"), ({"start": -1120}, "shot 1: the velocity model")],
)
def test_a_bad_model_is_refused(folder, options, words):
    model(folder, **options)
    assert words in shell("deghost migrate up.sgy o.sgy --velocity-model v.sgy", folder, 1).stderr
    assert not list(folder.glob("*o.sgy*"))


def test_wavelet_files(folder):
    shell(
        "deghost wavelet p.sgy w.sgy --average mean.sgy --pattern angles.sgy --length 0.2 -j1 && "
        "deghost wavelet p.sgy made.sgy --predict vz --wavelet mean.sgy -j1",
        folder,
    )
    signatures = samples_in(folder / "w.sgy")
    assert signatures.shape == (4, 50) and header_in(folder / "w.sgy", 9).tolist() == [1, 2, 3, 4]
    assert decibels(signatures[:1], samples_in(folder / "mean.sgy")) > 30
    assert set(header_in(folder / "angles.sgy", 37)) <= set(range(80, 91))
    assert decibels(samples_in(folder / "vz.sgy"), samples_in(folder / "made.sgy")) > 15
    assert set(header_in(folder / "made.sgy", 29)) == {12}


def test_new_receivers_get_their_own_headers(tmp_path):
    synth = (
        "deghost synth --shot-count 1 --channels 16 --samples 220 --high-cut 25 --near-offset 200"
    )
    predict = "deghost demultiple p.sgy --field data --reflectivity 0 -j1"
    shell(
        f"{synth} p.sgy --cables 3 --cable-spacing 50 && "
        f"{synth} true.sgy --cables 5 --cable-spacing 25 "
        f"&& {predict} a.sgy --output-geometry true.sgy && {predict} b.sgy --output-spacing 25",
        tmp_path,
    )
    for name in ("a.sgy", "b.sgy"):
        assert np.array_equal(header_in(tmp_path / name, 85), header_in(tmp_path / "true.sgy", 85))
        assert decibels(samples_in(tmp_path / "true.sgy"), samples_in(tmp_path / name)) > 15


@pytest.mark.parametrize(
    ("module", "words", "extra"),
    [
        ("matplotlib", "qc p.sgy --picture a.png", "plot"),
        ("distributed", "deghost-kw p.sgy a.sgy --scheduler 127.0.0.1:1", "cluster"),
    ],
)
def test_a_missing_extra_names_its_command(folder, module, words, extra):
    code = (
        f"import sys; sys.modules['{module}'] = None; from deghost_cli.cli.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *words.split()],
        cwd=folder,
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and f"pip install '.[{extra}]'" in done.stderr


def test_the_python_api_gives_the_commands_samples(folder):
    shell("deghost deghost-kw p.sgy out.sgy --vz vz.sgy --shots 1", folder)
    gather = next(deghost_cli.read_shots(folder / "p.sgy", vz=folder / "vz.sgy"))
    assert np.array_equal(deghost_cli.deghost_kw(gather).data, samples_in(folder / "out.sgy"))
    assert all(getattr(deghost_cli, name) for name in deghost_cli.__all__)
