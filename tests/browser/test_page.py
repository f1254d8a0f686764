"""The report as a user sees it. `make browser-test` runs these, and `make test` does not."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

from tests.browser.chromium import started
from tests.qc.lines import DT, hyperbolas, log_line, qc, spread, write
from tests.support import noise

HOSTILE = "</script><img src=x onerror='document.title=1'>"
NAME = "<img src=x> \"&amp;' é.sgy"
# Grey levels from 0 to 255 down the section, at a share of its width.
COLUMN = """
const { pen, left, top, width, height } = document.getElementById("section").plot;
const { data } = pen.getImageData(left + Math.floor(arguments[0] * width), top, 1, height);
return [...data].filter((_, n) => n % 4 === 0);
"""


def traces(ghost):
    """Flat events: one at 0.4 s, a copy a water layer later, and one 80 dB down at 1.4 s."""
    events = [(0.4, 1.0), (0.7, -0.5), (1.4, 1e-4)]
    events += [(time + 0.02, ghost * size) for time, size in events]
    return hyperbolas([(time, np.inf, size) for time, size in events], spread(24), 400)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    driver = started(tmp_path_factory.mktemp("profile"))
    yield driver
    driver.quit()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write(folder / NAME, dict.fromkeys(range(101, 121), traces(-1)))
    write(folder / "after.sgy", dict.fromkeys(range(101, 120), traces(0)))
    found = {"cable_depth": 15.0, "gun_depth": 6.0, "wave_height": 1.5, "water_depth": 225.0}
    lines = [
        log_line(n, HOSTILE if n == 107 else None, [5] * (n > 110), found=found | {HOSTILE: 1})
        for n in range(101, 120)
    ]
    (folder / "log").write_text("\n".join(lines))
    path = folder / "report.html"
    qc(folder / NAME, folder / "after.sgy", "--log", folder / "log", "--html", path, "--gain", 0)
    return path


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def enter(self, **values):
        for name, value in values.items():
            field = self[f"#{name.replace('_', '-')}"]
            field.send_keys(Keys.CONTROL, "a", Keys.NULL, str(value), Keys.TAB)

    def label(self, name):
        return self[f"#{name}"].get_attribute("aria-label")

    def column(self, share=0.3):
        return np.array(self.browser.execute_script(COLUMN, share)) / 127.5 - 1

    def point(self, chain, canvas, x, y):
        """To a place in a plot's own units."""
        place = self.browser.execute_script(
            "const [canvas, x, y] = arguments; canvas.scrollIntoView({ block: 'center' });"
            "return [canvas.plot.across(x) - canvas.clientWidth / 2,"
            " canvas.plot.down(y) - canvas.clientHeight / 2]",
            *(canvas, x, y),
        )
        return chain.move_to_element_with_offset(canvas, *map(round, place))

    def drag(self, start, end, shift=False):
        chain, canvas = ActionChains(self.browser, duration=0), self["#section"]
        if shift:
            chain.key_down(Keys.SHIFT)
        self.point(self.point(chain, canvas, *start).click_and_hold(), canvas, *end).release()
        chain.key_up(Keys.SHIFT).perform()


@pytest.fixture
def page(browser, report, request):
    yield Page(browser, report)
    if folder := os.environ.get("SCREENSHOTS"):
        browser.save_screenshot(Path(folder) / f"{request.node.name}.png")
    # A script's error, or a fetch that the page's policy stopped, would be here.
    assert not browser.get_log("browser")


def test_one_key_flicks_on_one_scale(page):
    page.enter(clip=100, time_from=0.35, time_to=0.47)
    seen = []
    for words in ("before", "after", "before minus after", "before"):
        assert page.label("section") == f"Near traces: {words}"
        seen.append(page.column()[4:-4])
        page.press(Keys.SPACE)
    times = 0.35 + 0.12 * (np.arange(len(seen[0])) + 4.5) / (len(seen[0]) + 8)
    before, after = (np.interp(times, DT * np.arange(400), traces(n)[0]) for n in (-1, 0))
    for shown, expected in zip(seen, (before, after, before - after, before), strict=True):
        assert shown == pytest.approx(expected / abs(before).max(), abs=0.09)


def test_gain_brings_up_an_event_80_db_down_with_its_shape(page):
    page.enter(clip=100)
    assert abs(page.column()[-100:-5]).max() < 0.01
    page["#agc"].click()
    assert abs(page.column()[-100:-5]).max() > 0.5
    page["#agc"].click()
    page.enter(time_from=0.35, time_to=0.47)
    strong = page.column()
    page.enter(time_from=1.35, time_to=1.47)
    assert page.column()[4:-4] == pytest.approx(strong[4:-4], abs=0.02)
    page["#whole"].click()
    page.enter(gain=2)
    column = abs(page.column())
    early, late = (
        column[int(a * len(column)) : int(b * len(column))] for a, b in ((0.2, 0.3), (0.4, 0.5))
    )
    assert late.max() / early.max() == pytest.approx(0.5 * (0.71 / 0.41) ** 2, rel=0.15)


def test_dragging_zooms_and_moves_the_window_in_real_units(page):
    page.drag((4, 0.3), (9, 0.9))
    ends = [float(page[f"#time-{end}"].get_attribute("value")) for end in ("from", "to")]
    assert ends == pytest.approx([0.3, 0.9], abs=0.01)
    page.point(ActionChains(page.browser), page["#section"], 6, 0.4).perform()
    assert re.match(r"shot 107, offset 100 m, 0.4 s: before 1.17, after 1,", page["#readout"].text)
    page.drag((5, 0.32), (7, 0.6), shift=True)
    assert float(page["#window-to"].get_attribute("value")) == pytest.approx(0.6, abs=0.01)
    assert page.browser.execute_script("return viewer.analysis.columns") == [5, 6, 7]
    ActionChains(page.browser).double_click(page["#section"]).perform()
    assert page["#time-to"].get_attribute("value") == "1.596"


def test_the_spectra_and_autocorrelations_show_the_ghost_and_the_multiple(page):
    before, after, _ = np.array(page.browser.execute_script("return viewer.analysis.powers"))
    hertz = np.linspace(0, 125, len(before))
    band = (hertz > 10) & (hertz < 70)
    ghost = 4 * np.sin(np.pi * hertz * 0.02) ** 2
    assert (before / after)[band] == pytest.approx(ghost[band], abs=0.03)
    assert "found 15 m, 50 Hz" in page["#notches"].text
    assert "stated 7 m, 107 Hz – – found 6 m, 125 Hz" in page["#notches"].text
    assert page.label("water") == "Water layer at 300 ms: -0.40 -0.40"  # -0.5 / (1 + 0.5^2)
    page.enter(low_cut=0)
    read = [float(word) for word in page.label("ghost").split(" at 20 ms: ")[1].split()]
    expected = [row[5:] @ row[:-5] / (row @ row) for row in (traces(-1)[0], traces(0)[0])]
    assert read == pytest.approx(expected, abs=0.011)


def test_a_multiple_is_read_off_over_a_sloping_sea_bed(browser, tmp_path):
    lags = {n: 0.3 + 0.01 * n for n in range(1, 22)}
    events = {n: [(0.3, np.inf, 1), (0.3 + lag, np.inf, -0.5)] for n, lag in lags.items()}
    write(tmp_path / "a.sgy", {n: hyperbolas(events[n], spread(1), 300) for n in lags})
    lines = [log_line(n, found={"water_depth": 750 * lag}) for n, lag in lags.items()]
    (tmp_path / "log").write_text("\n".join(lines))
    qc(tmp_path / "a.sgy", "--log", tmp_path / "log", "--html", tmp_path / "a.html", "--gain", 0)
    assert Page(browser, tmp_path / "a.html").label("water") == "Water layer at 410 ms: -0.40"


def test_every_section_is_drawn_and_the_doubtful_shot_comes_first(page):
    titles = []
    for _ in page.browser.find_elements("css selector", "#panels button"):
        titles.append(page.label("section").removesuffix(": before"))
        assert np.ptp(page.column(0.6)) > 1
        page.press(Keys.ARROW_RIGHT)
    assert titles[:3] == ["Near traces", "Brute stack", "Shot 107, doubtful"] and len(titles) == 8
    page.press("a")
    assert set(np.rint(127.5 * (1 + page.column(0.98)[5:30]))) >= {222}  # the shot that AFTER lacks


def test_the_log_is_drawn_against_shot_number(page):
    charts = {
        c.get_attribute("aria-label"): c
        for c in page.browser.find_elements("css selector", "#tracks canvas")
    }
    assert list(charts)[:7] == [
        *("Verdicts", "Bad channels", "Receiver depth", "Source depth"),
        *("Significant wave height", "Sea bed", "Fit"),
    ]
    colour = (
        "const [{ plot }, x, y] = arguments;"
        "return [...plot.pen.getImageData(plot.across(x), plot.down(y), 1, 1).data]"
    )
    verdicts = [page.browser.execute_script(colour, charts["Verdicts"], n, 0.5) for n in (5, 6, 7)]
    assert verdicts[0] == verdicts[2] != verdicts[1]
    marked = [
        page.browser.execute_script(colour, charts["Bad channels"], n + 0.3, 5.3)[3]
        for n in (9, 10)
    ]
    assert marked == [0, 255]
    page.point(ActionChains(page.browser), charts["Verdicts"], 14, 0.5).perform()
    said = page["#shot-readout"].text
    assert said.startswith("Shot 115. sound, bad channels 5 (weak)") and "sea bed 225 m" in said
    assert "18 sound, 1 doubtful" in page["#tally"].text


def test_names_and_log_text_stay_text(page):
    assert NAME in page["h1"].text and NAME in page.browser.title
    assert HOSTILE in page["#findings"].text
    assert not page.browser.find_elements("css selector", "img")
    assert not page.browser.execute_script("return performance.getEntriesByType('resource')")


@pytest.mark.parametrize(("shots", "channels"), [(1, 1), (1, 6), (9, 1)])
def test_a_lone_small_file_with_bare_headers_is_drawn(browser, tmp_path, shots, channels):
    line = {n: noise(channels, 30, n) - 50 for n in range(1, shots + 1)}
    write(tmp_path / "a.sgy", line, gelev=0, sdepth=0, delrt=-20)
    qc(tmp_path / "a.sgy", "--html", tmp_path / "a.html")
    page = Page(browser, tmp_path / "a.html")
    for key in (Keys.SPACE, "d", Keys.ARROW_LEFT, "+", Keys.ARROW_LEFT):
        page.press(key)
    assert "depth is not known" in page["#notches"].text and np.ptp(page.column()) > 1
    assert not browser.get_log("browser")
