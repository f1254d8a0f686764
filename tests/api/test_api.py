"""The Python API gives the commands' results, and its files are theirs."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import deghost_cli as api
from deghost_cli import DeghostError, Gather, Settings, read_shots, write_shots
from tests.support import ROOT, decibels, header_in, samples_in, shell, shots_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def traces(name, samples=250):
    with open(name, "rb") as file:
        return np.frombuffer(file.read()[3600:], np.uint8).reshape(-1, 240 + 4 * samples)


def history(name):
    return shell(f"deghost info {name}", ".").stdout.split("history")[1]


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("deghost-kw --side both", lambda s: api.deghost_kw(s, Settings(side="both"))),
        (
            "deghost-xw --output-depth 5.25",
            lambda s: api.deghost_xw(s, Settings(output_depth=5.25)),
        ),
        ("adaptive --search 0.2", lambda s: api.adaptive(s, search=0.2)),
        ("separate --field both", lambda s: api.separate(s, field="both")),
        ("demultiple --reflectivity 0.2", lambda s: api.demultiple(s, reflectivity=0.2)),
        ("designature --band 4,8,40,50", lambda s: api.designature(s, band=(4, 8, 40, 50))),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_a_stream_gives_the_commands_file(command, call):
    shell(f"deghost {command} p.sgy command.sgy -j1", ".")
    write_shots("python.sgy", call(read_shots("p.sgy")))
    assert np.array_equal(traces("python.sgy")[:, :240], traces("command.sgy")[:, :240])
    assert decibels(samples_in("command.sgy"), samples_in("python.sgy")) > 100
    ours, theirs = (next(read_shots(name)).origin for name in ("python.sgy", "command.sgy"))
    assert ours.removed == theirs.removed


def test_wavelets_and_the_image_are_the_commands():
    shell(
        "deghost wavelet p.sgy w.sgy --far-field f.sgy --length 0.4 -j1; deghost migrate up.sgy "
        "i.sgy --velocity-model 1500 --dz 10 --max-depth 400 --wavelet w.sgy --illumination e.sgy",
        ".",
    )
    wavelets = list(api.wavelet(read_shots("p.sgy"), length=0.4))
    assert decibels(samples_in("w.sgy"), [one.data for one in wavelets]) > 100
    assert decibels(samples_in("f.sgy"), [one.far_field for one in wavelets]) > 100
    image = api.migrate(read_shots("up.sgy"), 1500, dz=10, max_depth=400, wavelet=wavelets)
    assert decibels(samples_in("i.sgy"), image.data) > 100
    assert decibels(samples_in("e.sgy"), image.illumination) > 100
    assert image.positions[:, 0] == pytest.approx(header_in("i.sgy", 181) / 100, abs=0.01)


def test_one_shot_is_taken_alone_and_a_dead_one_stays_zeros():
    shell("deghost deghost-kw p.sgy o.sgy --shots 2 --neighbours 0 --vz vz.sgy -j1", ".")
    (shot,) = read_shots("p.sgy", shots=2, vz="vz.sgy")
    assert decibels(samples_in("o.sgy"), api.deghost_kw(shot).data) > 100
    dead = shot.holding(0 * shot.data)
    assert not api.adaptive(dead).data.any() and not next(api.separate([dead])).data.any()


def test_shots_go_back_byte_for_byte_but_for_what_was_changed():
    write_shots("same.sgy", read_shots("p.sgy"), note="a copy & (more)")
    assert np.array_equal(traces("same.sgy"), traces("p.sgy"))
    assert "synth" in history("same.sgy") and "a copy & (more)" in history("same.sgy")
    shot = next(read_shots("p.sgy", vz="vz.sgy")).take(np.arange(0, 40, 2))
    shot.receivers[:, 1] += 30.25
    write_shots("changed.sgy", replace(shot.at_depths(11.125), number=7, delay=0.0125))
    (back,) = read_shots("changed.sgy")
    assert (back.number, back.delay, back.second.sensor) == (7, 0.0125, "vz")
    assert back.receivers == pytest.approx(np.c_[shot.receivers[:, :2], [11.125] * 20], abs=0.01)
    assert np.array_equal(back.second.data, shot.second.data)
    assert header_in("changed.sgy", 13)[:3].tolist() == [1, 3, 5]


def test_reading_options(folder):
    (shot,) = read_shots(
        "p.sgy",
        shots="3:3",
        group_interval=10,
        near_offset=50,
        first_channel="far",
        header={"receiver_depth": 49},
    )
    assert shot.number == 3 and shot.distances == pytest.approx(50 + 10 * np.arange(40)[::-1])
    assert shot.receivers[:, 2] == pytest.approx(
        shots_in(folder / "p.sgy")[0][0].gather.sources[:, 2]
    )


def test_a_second_deghosting_warns_and_a_failed_write_leaves_nothing(folder):
    once = api.deghost_kw(next(read_shots("p.sgy")))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        api.deghost_kw(once)
    assert "receiver ghost is already gone" in str(said[0].message)
    with pytest.raises(DeghostError, match="100 samples"):
        write_shots("torn.sgy", [once, once.holding(once.data[:, :100])])
    assert not list(folder.glob("*torn*"))


@pytest.mark.parametrize(
    "wrong",
    [
        {"side": "Receiver"},
        {"velocity": 1.5},
        {"velocity": "1500"},
        {"receiver_depth": -8},
        {"receiver_depth": "Auto"},
        {"source_depth": np.nan},
        {"neighbours": 2.5},
        {"calibrate": "no"},
        {"method": "kw"},
        {"low_cut": None},
        {"side": None},
    ],
    ids=str,
)
def test_settings_are_validated(wrong):
    with pytest.raises(DeghostError, match=f"^{next(iter(wrong))}="):
        Settings(**wrong)


def test_keywords_are_validated_before_any_shot_is_read():
    for call, name in [(api.separate, "field"), (api.adaptive, "search"), (api.wavelet, "method")]:
        with pytest.raises(DeghostError, match=f"^{name}="):
            call(iter(()), **{name: "Up"})
    with pytest.raises(DeghostError, match="^units="):
        next(read_shots("p.sgy", units="yards"))


def test_a_program_may_refill_its_arrays_and_give_elevations():
    shots = list(read_shots("p.sgy", shots="1:3"))
    buffer = np.empty_like(shots[0].data)

    def refilled():
        for shot in shots:
            buffer[:] = shot.data
            yield Gather(buffer, np.float32(shot.dt), shot.receivers * [1, 1, -1], shot.sources)

    wanted = [Gather(one.data, one.dt, one.receivers, one.sources) for one in shots]
    with pytest.warns(UserWarning, match="negative"):
        got = [one.data for one in api.deghost_kw(refilled())]
    assert np.array_equal(got, [one.data for one in api.deghost_kw(wanted)])


def test_the_input_is_not_written_over_and_a_datum_is_remembered():
    with pytest.raises(DeghostError, match="came from"):
        write_shots("./p.sgy", read_shots("p.sgy", shots=1))
    assert len(samples_in("p.sgy")) == 160
    settings = Settings(receiver_depth=15, output_depth=np.float32(5))
    lifted = api.deghost_kw(next(read_shots("p.sgy")), settings)
    assert "--output-depth 5" in lifted.origin.steps[0].options
    with pytest.warns(UserWarning, match="datum at 5 m"):
        api.migrate(lifted, 1500, settings, dz=20, max_depth=100)


def test_moved_fields_and_second_sensors_keep_their_headers():
    moved = {"receiver-depth": 65}
    write_shots("o.sgy", next(read_shots("p.sgy", header=moved)).at_depths(20.125))
    assert next(read_shots("o.sgy", header=moved)).receivers[:, 2] == pytest.approx(20.125)
    write_shots("v.sgy", next(read_shots("p.sgy", vz="vz.sgy", shots=3)).second)
    assert np.array_equal(traces("v.sgy"), traces("vz.sgy")[80:120])


@pytest.mark.parametrize(
    "slip",
    [
        lambda shot: replace(shot, sources=7),
        lambda shot: replace(shot, water_depths=np.ones(40)),
        lambda shot: api.deghost_kw(replace(shot, dt=0)),
        lambda shot: api.deghost_kw(replace(shot, sensor="vz")),
        lambda shot: api.deghost_kw(replace(shot, second=shot.take([1]))),
        lambda shot: api.deghost_kw(shot.holding(shot.data * np.nan)),
        lambda shot: api.deghost_kw(shot, {"side": "both"}),
        lambda shot: api.designature(shot, band="4,8,70,90"),
        lambda shot: api.migrate("p.sgy", 1500, dz=10, max_depth=100),
        lambda shot: write_shots("o.sgy", shot.data),
    ],
    ids=range(10),
)
def test_slips_are_named(slip):
    with pytest.raises(DeghostError):
        slip(next(read_shots("p.sgy")))


def test_the_manuals_examples(folder):
    (folder / "sample_data").symlink_to(ROOT / "sample_data")
    names = {}
    for example in re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/api.md").read_text()):
        exec(example, names)
    assert samples_in("deghosted.sgy").shape == (384, 500)
    assert names["up"].log["verdict"] == "sound" and names["ghost"].wave_height > 1
