"""The handful of shots that a report shows, chosen as the line goes by."""

from dataclasses import replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.qc.pairs import Pair
from deghost_cli.qc.sections import Section
from deghost_cli.qc.traces import Thinned, traces_of

SHOWN, DOUBTFUL = 6, 4  # shots in all, and the most of them that are there for a doubt
LARGEST = 3_000_000  # samples kept of a shot, which is more than the page has room for


class Chosen:
    """First a shot for each cause of doubt, and other doubtful ones from along the line.

    Then come the shots whose level rose and fell most, and then sound ones evenly spaced.
    """

    def __init__(self) -> None:
        self._causes: dict[str, Section] = {}
        self._doubtful: Thinned[Section] = Thinned(DOUBTFUL - 1)
        self._extremes: dict[int, tuple[float, Section]] = {}
        self._spaced: Thinned[Section] = Thinned(SHOWN)

    def add(self, pair: Pair, cable: Array, doubts: dict[str, str], change: float) -> None:
        """`change` is in decibels from before to after, or NaN."""
        section = _section(pair, cable, doubts)
        if doubts:
            self._doubtful.add(section)
        for cause in list(doubts)[: DOUBTFUL - len(self._causes)]:
            self._causes.setdefault(cause, section)
        for sign, word in ((1, "highest"), (-1, "lowest")):
            if sign * change > self._extremes.get(sign, (-np.inf,))[0]:
                why = f"Its change of level, {change:+.1f} dB, is the line's {word}. "
                self._extremes[sign] = (
                    sign * change,
                    replace(section, caption=why + section.caption),
                )
        if not doubts and np.isfinite(pair.data[-1, cable, 0]).any():
            self._spaced.add(section)

    def sections(self) -> list[Section]:
        def distinct(*sections: Section) -> list[Section]:
            first = {id(section.traces): section for section in reversed(sections)}
            return [first[key] for key in dict.fromkeys(id(one.traces) for one in sections)]

        chosen = distinct(*self._causes.values(), *self._doubtful.items[::-1])[:DOUBTFUL]
        chosen = distinct(*chosen, *(section for _, section in self._extremes.values()))
        # One place is kept for an ordinary shot, by which to judge the others.
        others = distinct(*chosen, *self._spaced.items)[len(chosen) :]
        chosen = chosen[: SHOWN - bool(others)]
        count = min(SHOWN - len(chosen), len(others))
        return chosen + [others[(2 * n + 1) * len(others) // (2 * count)] for n in range(count)]


def _section(pair: Pair, cable: Array, doubts: dict[str, str]) -> Section:
    assert pair.gather
    offsets = pair.gather.offsets[cable]
    span = offsets[-1] - offsets[0]
    inline = offsets @ span / (np.hypot(*span) or 1)
    step = -(-len(cable) * pair.data[:, 0].size // LARGEST)
    mark = ", failed" if "failed" in doubts else ", doubtful" * bool(doubts)
    return Section(
        "shot",
        f"Shot {pair.number}{mark}",
        " ".join(f"Logged: {text}." for text in doubts.values()),
        "inline offset (m)",
        traces_of(pair, cable[::step], inline[::step]),
        step,
    )
