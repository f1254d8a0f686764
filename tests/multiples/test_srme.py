"""All surface multiples, one-channel lines, and the measure of what is left."""

from dataclasses import replace

import numpy as np
import pytest

import deghost_cli as api
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.weights import spiking_filter
from deghost_cli.physics.peg_leg import FrequencyAxis
from deghost_cli.report import Report
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.support import decibels, demultiple, moved, sail, samples_in, score, shell

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# A hard layer, whose own multiple never touches the sea bed.
SHOT = Experiment(Earth(200.0, 0.2, ((170, 0.4), (470, 0.1))), 400, high_cut=40)
CABLE, BARE = spread(56, 12.5, 75, 10), {"down": False, "source_ghost": False}
UP, PRIMARIES = (SHOT.reflected(CABLE, multiples=kept, **BARE) for kept in (True, False))
GATHER, ALL = replace(SHOT.gather(UP, CABLE), raw=False), DemultipleSettings(multiples="all")


def removed(result, before=UP, truth=PRIMARIES):
    return score(before - truth, before - result)


def test_srme_takes_what_the_water_layers_model_leaves():
    report = Report()
    assert removed(demultiple(GATHER, ALL, report).data) > 13
    assert removed(demultiple(GATHER).data) < 5
    assert report.found["multiples_left"] < 0.2 and not report.doubts
    assert any("as if the layers were flat" in remark.text for remark in report.remarks)


def test_a_line_source_and_the_multiples_themselves():
    shot = replace(SHOT, line=True)
    up, primaries = (shot.reflected(CABLE, multiples=kept, **BARE) for kept in (True, False))
    settings = replace(ALL, source_type="line", field="multiples")
    assert score(up - primaries, demultiple(GATHER.holding(up), settings).data) > 13


def test_a_line_with_uneven_shots_a_missed_one_and_dead_traces():
    places = np.delete(-25 * np.arange(9) + 3 * np.sin(np.arange(9)), 4)
    dead = np.isin(np.arange(56), [7, 30])[:, None]
    line = [moved(GATHER.holding(UP * ~dead), x, number=n + 1) for n, x in enumerate(places)]
    result = list(api.demultiple(line, multiples="all"))[4]
    assert removed(result.data, UP * ~dead, PRIMARIES * ~dead) > 12
    assert result.removed >= {"surface-multiples"}


def test_a_primary_that_crosses_a_multiple_keeps_its_amplitude():
    phase = (np.pi * 22 * (GATHER.times - np.hypot(1.03, CABLE[:, :1] / 3000))) ** 2
    planted = abs(UP[:, 240:270]).max() * (1 - 2 * phase) * np.exp(-phase) / 2
    kept = demultiple(GATHER.holding(UP + planted), ALL).data - PRIMARIES
    assert np.sum(kept * planted) / np.sum(planted**2) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("samples", [150, 160, 175])
def test_a_record_that_ends_just_after_the_first_multiple_gains_no_false_event(samples):
    short, report = replace(GATHER, data=UP[:, :samples].astype(np.float32)), Report()
    truth, result = PRIMARIES[:, :samples], demultiple(short, ALL, report)
    assert decibels(truth, result.data) > decibels(truth, demultiple(short).data) - 1
    assert any("ends too soon" in remark.text for remark in report.remarks)


def test_matching_leaves_primaries_that_run_beside_the_multiples():
    shot = replace(
        SHOT, earth=Earth(180.0, 0.28, ((70, 0.1), (240, 0.2), (400, -0.1))), high_cut=60
    )
    up, primaries = (shot.reflected(CABLE, multiples=kept, **BARE) for kept in (True, False))
    assert (
        removed(demultiple(replace(shot.gather(up, CABLE), raw=False), ALL).data, up, primaries)
        > 16.5
    )


def test_the_spiking_filter_takes_a_bubble_off():
    axis = FrequencyAxis(0.004 * np.arange(500), 80.0)
    white = np.random.default_rng(0).standard_normal((200, 500)).astype(np.float32)
    spectra = axis.of_record(white) / (1 - 0.5 * np.exp(-0.08 * axis.s)).astype(np.complex64)
    spiked = spectra * spiking_filter(axis.traces(spectra), axis, 1 / (60 * axis.dt))
    lag = round(0.08 / axis.dt)
    before, after = (
        np.sum(x[:, lag:] * x[:, :-lag]) / np.sum(x**2) for x in map(axis.traces, (spectra, spiked))
    )
    assert before > 0.35 and abs(after) < before / 2


def test_data_with_no_multiples_comes_through_unchanged():
    report = Report()
    assert decibels(PRIMARIES, demultiple(GATHER.holding(PRIMARIES), ALL, report).data) > 30
    assert "multiples" not in report.doubts


def test_a_primary_beside_a_multiple_is_not_counted_as_one_that_stayed():
    earth = Earth(200.0, 0.3, ((180, -0.2), (420, 0.2)))
    shot, report = replace(SHOT, earth=earth), Report()
    before, truth = (shot.reflected(CABLE, multiples=kept, **BARE) for kept in (True, False))
    assert removed(demultiple(GATHER.holding(before), ALL, report).data, before, truth) > 14
    assert report.found["multiples_left"] < 0.25 and not report.doubts


def test_multiples_that_stay_are_measured_and_doubted():
    shot, report = replace(SHOT, earth=Earth(200.0, 0.4)), Report()
    weak = DemultipleSettings(reflectivity=(0.05, 0.05), subtract="direct")
    demultiple(GATHER.holding(shot.reflected(CABLE, **BARE)), weak, report)
    assert report.found["multiples_left"] == pytest.approx((1 - 0.05 / 0.4) ** 2, abs=0.15)
    assert "multiples" in report.doubts


SLOPE = Experiment(
    Earth(100.0, 0.35, ((130, 0.05), (260, -0.05)), dips=(0.03, -0.1, 0.12)), 220, high_cut=50
)
GROUP, PLACES = spread(1, 12.5, 20, 3), -6.25 * np.arange(70)


@pytest.mark.parametrize("multiples", ["water-layer", "all"])
def test_a_one_channel_line_over_a_slope(multiples):
    line, truth = (list(sail(SLOPE, GROUP, PLACES, multiples=m, **BARE)) for m in (True, False))
    blank = [replace(shot, water_depths=None) for shot in line]
    result = list(api.demultiple(blank, multiples=multiples))
    before, primaries, after = (np.array([s.data[0] for s in one]) for one in (line, truth, result))
    assert removed(after[8:-8], before[8:-8], primaries[8:-8]) > 9
    assert result[35].log["found"]["water_depth"] == pytest.approx(93.4, abs=3)
    untouched = np.array([shot.data[0] for shot in api.demultiple(truth, multiples=multiples)])
    assert decibels(primaries, untouched) > 20


@pytest.mark.parametrize("offset", [10, 35, 60])
def test_the_water_under_one_channel_does_not_depend_on_its_offset(offset):
    shot, group = replace(SLOPE, high_cut=70), spread(1, 12.5, offset, 3)
    line, truth = (list(sail(shot, group, PLACES[:24], multiples=m, **BARE)) for m in (True, False))
    result = list(api.demultiple([replace(one, water_depths=None) for one in line]))[12]
    assert result.log["found"]["water_depth"] == pytest.approx(line[12].water_depths.mean(), abs=3)
    assert removed(result.data, line[12].data, truth[12].data) > 8


@pytest.mark.parametrize("ratio", [1.0, 1.5])
def test_a_section_that_denies_its_stated_water_depth_is_doubted(ratio):
    line = sail(SLOPE, GROUP, PLACES[:24], **BARE)
    stated = [replace(shot, water_depths=ratio * shot.water_depths) for shot in line]
    doubts = list(api.demultiple(stated))[12].log["doubts"]
    assert [doubt["cause"] for doubt in doubts] == ["sea-bed"] * (ratio > 1)


def test_a_one_channel_line_names_the_option_that_it_cannot_follow():
    with pytest.raises(api.DeghostError, match="--orders needs shots of 4 channels"):
        list(api.demultiple(sail(SLOPE, GROUP, PLACES[:9]), orders=[1]))


def test_the_samples_are_the_same_for_any_jobs_piece_or_pipe(tmp_path):
    command = "deghost demultiple --multiples all --removed receiver-ghost,source-ghost"
    shell(
        "deghost synth p.sgy --shot-count 15 --channels 24 --samples 160 --dip 3 "
        f"--water-depth 110 --high-cut 40; {command} p.sgy whole.sgy -j1; "
        f"cat p.sgy | {command} - piece.sgy --shots 11: -j2",
        tmp_path,
    )
    whole = samples_in(tmp_path / "whole.sgy")
    assert np.array_equal(whole[10 * 24 :], samples_in(tmp_path / "piece.sgy"))


def test_a_one_channel_record_that_ends_before_the_multiple_keeps_its_depth():
    shot = Experiment(Earth(300.0, 0.35), 150, high_cut=50)
    log = list(api.demultiple(sail(shot, GROUP, PLACES[:12], **BARE)))[6].log
    assert 300 < log["found"]["water_depth"] < 330  # the pulse peaks a little after it arrives


def test_a_one_channel_record_with_only_a_direct_wave_is_refused():
    data = np.zeros((1, 60))
    data[0, 3:7] = 1, -2, 1.5, -0.5
    line = [moved(SLOPE.gather(data, GROUP), x, number=n) for n, x in enumerate(PLACES[:12], 1)]
    with pytest.raises(api.DeghostError, match="after the direct wave's mute"):
        list(api.demultiple(line))
