"""A method as stages, between which a shot hears from its neighbours on the sail line.

A stage's result for a shot is that shot's state for the next. The first is given the gather.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

from deghost_cli.report import Report

Notes = dict[int, Any]  # by how many shots later the neighbour is; the shot's own is under 0


@dataclass(frozen=True)
class Step:
    """`work(state, report=)` on each shot, or `work(state, notes, report=)` if there is a `note`.

    `note` picks from a state the little that the shots within `reach` are to be told.
    """

    work: Callable[..., Any]
    note: Callable[[Any], Any] | None = None
    reach: int = 0
    behind: int = 0  # earlier shots that are heard beyond the reach; their notes cost no waiting

    @property
    def horizon(self) -> int:
        return self.reach + self.behind


class Sorted(Protocol):
    """A block of shots sorted into parts that can be worked on apart, and the way back."""

    def parts(self) -> Iterator[Any]: ...

    def shares(self, results: Iterable[Any]) -> Sequence[Any]:
        """For each shot of the block, its share of the parts' results, or None."""


@dataclass(frozen=True)
class Block:
    """Work across every `hop` shots, with `margin` more on each side.

    `sort(states, own)` is told which shots are not the margin's, and `work(part, report=)` takes
    each part. A shot's next state is its old one, paired with its shares of the blocks that held
    it. That list is empty if it had no neighbours.

    With a `note`, `sort` is given `note(state, own)` of each shot, and the margin gets no shares.
    Its shots then need not wait for the block, and only their notes are held.
    """

    sort: Callable[[list[Any], list[bool]], Sorted]
    work: Callable[..., Any]
    hop: int
    margin: int
    note: Callable[[Any, bool], Any] | None = None
    behind: int = 0  # earlier shots whose notes are given too, beyond the margin

    @classmethod
    def overlapping(cls, sort: Any, work: Any, neighbours: int) -> "Block":
        """Blocks of `neighbours` on each side of their middle, which overlap by a third."""
        margin = -(-neighbours // 3)
        return cls(sort, work, max(2 * (neighbours - margin), 1), margin)

    @property
    def reach(self) -> int:
        return self.hop + 2 * self.margin - 1 if self.margin else 0

    @property
    def horizon(self) -> int:
        return self.reach and self.reach + self.behind


Stages = Sequence[Step | Block]


def alone(stages: Stages, state: Any, report: Report) -> Any:
    """The result for a shot that has no neighbours."""
    for stage in stages:
        if isinstance(stage, Block):
            state = state, []
        elif stage.note:
            state = stage.work(state, {0: stage.note(state)}, report=report)
        else:
            state = stage.work(state, report=report)
    return state


def fused(stages: Stages) -> Stages:
    """The same work in fewer stages: one that needs no neighbours joins the step before it."""
    joined: list[Step | Block] = []
    for stage in stages:
        if stage.reach:
            joined.append(stage)
        elif joined and isinstance(last := joined[-1], Step):
            joined[-1] = replace(last, work=partial(_then, last.work, stage))
        else:
            joined.append(Step(partial(alone, [stage])))
    return joined


def _then(work: Callable[..., Any], stage: Step | Block, *arguments: Any, report: Report) -> Any:
    return alone([stage], work(*arguments, report=report), report)
