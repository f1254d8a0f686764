"""One shot's traces and where they were recorded."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from deghost_cli.errors import DeghostError

Array = NDArray[Any]
Sensor = Literal["p", "vz", "pn", "down"]


def alive(traces: Array) -> Array:
    """Which traces are not all zeros."""
    # One sample settles most traces, and spares a pass over the whole shot.
    middle = traces.shape[1] // 2
    live: Array = (traces[:, middle : middle + 1] != 0).any(axis=1)
    for row in np.flatnonzero(~live):
        live[row] = (traces[row] != 0).any()  # several times quicker than any() on floats
    return live


@dataclass(frozen=True, eq=False)
class Gather:
    """One shot's traces, in SI units.

    Every trace has its own source, and the methods work on offsets, so a common-receiver gather
    needs no special case.

    Attributes
    ----------
    data : ndarray
        (traces, samples). A trace of zeros is dead.
    dt : float
        The sample interval in seconds.
    receivers, sources : ndarray
        (traces, 3): x, y and depth in metres, with NaN for a depth that is not known. One source
        may stand for all.
    delay : float
        The time of the first sample in seconds.
    sensor : {"p", "vz", "pn", "down"}
        What the traces measure.
    second : Gather, optional
        Vz, Pn, a deeper cable, or the down-going field.
    cables : ndarray, optional
        A label for each trace. Without it, the cables are found from the positions.
    water_depths : ndarray, optional
        (traces, 2): metres at the source and at the receiver.
    number : int
        The shot's number.
    raw : bool
        False if the direct wave is known to be gone.
    targets : ndarray, optional
        (n, 3): the offsets and depths at which `demultiple` is to predict.
    origin : object, optional
        The headers and history, which the Python API keeps.
    log : dict, optional
        On a method's result, what the command's JSON log says of the shot.
    removed : set of str
        What is already gone, in the words of `--removed`. A file's history fills it in.
    """

    data: Array
    dt: float
    receivers: Array
    sources: Array
    delay: float = 0.0
    sensor: Sensor = "p"
    second: "Gather | None" = None
    cables: Array | None = None
    water_depths: Array | None = None
    number: int = 0
    raw: bool = True
    targets: Array | None = None
    origin: Any = field(default=None, repr=False)
    log: dict[str, Any] | None = field(default=None, repr=False)
    removed: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        try:
            data = np.asarray(self.data, np.float32)
            count = len(data)
            shapes = {"receivers": (count, 3), "water_depths": (count, 2), "cables": (count,)}
            arrays = {
                name: np.asarray(getattr(self, name), None if name == "cables" else float)
                for name in (*shapes, "targets", "sources")
                if name == "receivers" or getattr(self, name) is not None
            }
            sound = data.ndim == 2 and arrays["sources"].shape[-1:] == (3,)
            sound &= all(arrays[name].shape == shapes[name] for name in shapes.keys() & arrays)
            sound &= arrays.get("targets", arrays["receivers"]).shape[1:] == (3,)
            arrays["sources"] = np.broadcast_to(arrays["sources"], (count, 3))
        except (ValueError, TypeError, KeyError):
            sound = False
        if not sound:
            raise DeghostError(
                "a gather needs a row of samples and an (x, y, depth) per trace; so do any "
                "sources, targets, cables and pairs of water depths"
            )
        for name, values in (arrays | {"data": data}).items():
            object.__setattr__(self, name, values)

    @property
    def live(self) -> Array:
        return alive(self.data)

    @property
    def dual(self) -> bool:
        """Whether there is a second measurement. A down-going field is not one."""
        return self.second is not None and self.second.sensor != "down"

    @property
    def offsets(self) -> Array:
        """Horizontal vectors from source to receiver."""
        return self.receivers[:, :2] - self.sources[:, :2]

    @property
    def distances(self) -> Array:
        return np.hypot(*self.offsets.T)

    @property
    def times(self) -> Array:
        return self.delay + self.dt * np.arange(self.data.shape[1])

    def holding(self, data: Array) -> "Gather":
        """Other samples at the same places, with no second measurement."""
        return replace(self, data=data, second=None)

    def take(self, rows: Array) -> "Gather":
        """Some of the traces, and their partners in the second measurement."""
        return replace(
            self,
            data=self.data[rows],
            receivers=self.receivers[rows],
            sources=self.sources[rows],
            second=self.second and self.second.take(rows),
            cables=None if self.cables is None else self.cables[rows],
            water_depths=None if self.water_depths is None else self.water_depths[rows],
            origin=self.origin and self.origin.take(rows),
        )

    def at_depths(
        self, receiver: Array | float | None = None, source: Array | float | None = None
    ) -> "Gather":
        """The same traces with other depths. A second measurement keeps its distance below."""
        receivers, sources = self.receivers.copy(), self.sources.copy()
        if receiver is not None:
            receivers[:, 2] = receiver
        if source is not None:
            sources[:, 2] = source
        second = self.second
        if second is not None:
            below = second.receivers[:, 2] - self.receivers[:, 2] if second.sensor == "p" else 0.0
            second = second.at_depths(receivers[:, 2] + below, source)
        return replace(self, receivers=receivers, sources=sources, second=second)
