"""Commands in every sensible order, and a few senseless ones."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import deghost_cli as api
from deghost_cli import Settings, Wavelet
from deghost_cli.segy.entry import Entry
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, samples_in, shell

SHOT = Experiment(Earth(200.0, 0.3, ((130, 0.1),)), 260, high_cut=40, source_depth=9.0)
CABLE, WAVELET = spread(48, 12.5, 50, 12), Wavelet(SHOT.wavelet(), SHOT.dt)
STEPS = {
    "receiver": api.deghost_kw,
    "source": lambda shot: api.deghost_kw(shot, Settings(side="source")),
    "both": lambda shot: api.deghost_kw(shot, Settings(side="both")),
    "demultiple": api.demultiple,
    "srme": lambda shot: api.demultiple(shot, multiples="all"),
    "multiples": lambda shot: api.demultiple(shot, field="multiples"),
    "designature": lambda shot: api.designature(shot, wavelet=WAVELET),
    "sea-bed": api.designature,
    "debubble": lambda shot: api.designature(shot, wavelet=WAVELET, debubble_only=True),
}


@cache
def after(order):
    """The shot after some steps, and what they had against their input's history."""
    if not order:
        return SHOT.gather(SHOT.reflected(CABLE) + SHOT.direct(CABLE), CABLE), ""
    earlier, _, last = order.rpartition(" ")
    shot, said = after(earlier)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shot = STEPS[last](shot)
    return shot, said + " ".join(
        str(one.message) for one in caught if "history" in str(one.message)
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "order",
    [
        "receiver",
        "both",
        "receiver source",
        "source receiver",
        "receiver demultiple",
        "receiver demultiple source",
        "demultiple both",
        "both srme",
        "both designature",
        "both srme designature",
        "both designature srme",
    ],
)
def test_the_sea_bed_is_imaged_as_a_peak_at_its_depth(order):
    shot, said = after(order)
    given = None if "designature" in order else WAVELET
    image = api.migrate(shot, 1500, dz=2.5, max_depth=260, wavelet=given).data.sum(axis=0)
    peak = 40 + np.argmax(abs(image[40:]))
    assert not said and image[peak] > 0 and 2.5 * peak == pytest.approx(200, abs=2.5)
    assert abs(image[peak - 6] - image[peak + 6]) < 0.4 * image[peak]  # no quarter turn


def test_a_ghost_is_not_taken_off_twice():
    again, said = after("both receiver")
    assert "receiver ghost is already gone" in said
    assert np.array_equal(again.data, after("both")[0].data)
    assert np.array_equal(after("receiver both")[0].data, after("receiver source")[0].data)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("receiver demultiple srme", "multiples are already gone"),
        ("multiples receiver", "holds only the multiples"),
        ("receiver srme", "source ghost is still there"),
        ("source designature", "receiver ghost is still there"),
        ("both designature designature", "signature is already gone"),
        ("both debubble designature", "bubbles are already gone"),
        ("both designature sea-bed", "its bubbles are already gone"),
    ],
)
def test_a_senseless_order_draws_a_warning(order, words):
    assert words in after(order)[1]


def test_primaries_and_multiples_add_up_to_a_deghosted_shot():
    up = SHOT.reflected(CABLE, down=False, source_ghost=False)
    hiss = 0.1 * up.std() * np.random.default_rng(0).standard_normal(up.shape)
    shot = replace(SHOT.gather(up + hiss, CABLE), removed=after("both")[0].removed)
    parts = (api.demultiple(shot, field=field).data for field in ("primaries", "multiples"))
    assert decibels(shot.data, sum(parts)) > 40


def test_a_second_sensor_takes_the_ghost_off_in_demultiple_and_the_history_says_so(tmp_path):
    shot = SHOT.gather(SHOT.reflected(CABLE), CABLE, SHOT.reflected(CABLE, "vz"))
    assert "receiver-ghost" in api.demultiple(shot).removed
    shell("deghost synth p.sgy --write-vz vz.sgy --shot-count 1 --channels 24", tmp_path)
    command = "deghost demultiple p.sgy --vz vz.sgy | deghost deghost-kw - out.sgy"
    assert "receiver ghost is already gone" in shell(command, tmp_path).stderr
    earlier = Entry.read("0.1.0 demultiple --field primaries --vz vz.sgy # removed: direct-wave")
    assert "receiver-ghost" in earlier.removed


def test_a_field_without_primaries_draws_a_warning_unless_it_is_only_filtered(tmp_path):
    assert not after("both multiples designature")[1]
    shell("deghost synth p.sgy --write-vz vz.sgy --shot-count 1 --channels 24", tmp_path)
    command = "deghost separate p.sgy --vz vz.sgy --field down | deghost deghost-kw - out.sgy"
    assert "holds only the down-going field" in shell(command, tmp_path).stderr


def test_what_each_step_says_that_it_removed():
    gone = {"direct-wave", "receiver-ghost", "source-ghost"}
    assert after("both debubble")[0].removed == gone | {"bubbles"}
    assert after("both srme designature")[0].removed == gone | {"surface-multiples", "signature"}
    with pytest.raises(api.DeghostError, match="'ghost' is not one of"):
        api.deghost_kw(replace(after("")[0], removed={"ghost"}))


def test_entries_of_earlier_releases_are_read_in_todays_words():
    demultiple = Entry.read("0.1.0 demultiple --field primaries # removed: direct-wave")
    debubble = Entry.read("0.1.0 designature --debubble-only # removed: signature")
    assert demultiple.removed == {"direct-wave", "water-layer-multiples"}
    assert debubble.removed == {"bubbles"}


def test_a_file_with_no_history_is_told_what_is_gone_and_passes_that_on(folder):
    said = shell(
        "deghost deghost-kw up.sgy --removed receiver-ghost,direct-wave -j1 | "
        "deghost adaptive - o.sgy -j1",
        folder,
    ).stderr
    assert said.count("receiver ghost is already gone") == 2
    assert decibels(samples_in(folder / "up.sgy"), samples_in(folder / "o.sgy")) > 100
