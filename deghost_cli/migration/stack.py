"""Shots' images summed into one."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.migration.imaging import BLENDED_PLANES, stacked
from deghost_cli.migration.migrate import ShotImage
from deghost_cli.migration.settings import MigrateSettings
from deghost_cli.sizes import require_memory


class Stack:
    """Unless the model is bounded, the grid grows to hold the shots as they come.

    `planes` is 1 for the image alone, and 2 for its illumination too.
    """

    def __init__(self, settings: MigrateSettings, planes: int):
        self.model = model = settings.model
        nz, *shape = model.velocity.shape if model.bounded else (len(model.velocity), 0, 0)
        self.state = {
            "sums": np.zeros(
                (BLENDED_PLANES if settings.blended else planes, nz, *shape), np.float32
            ),
            "track": np.zeros((2, *shape)),
            "corner": np.zeros(2, int),
        }

    def add(self, image: ShotImage) -> None:
        state = self.state
        low, high = np.array(image.corner), np.add(image.corner, image.data.shape[2:])
        self._hold(low, high)
        y, x = map(slice, low - state["corner"], high - state["corner"])
        # Resume state from a release that kept no fold has fewer planes, and stays a plain sum.
        state["sums"][..., y, x] += image.data[: len(state["sums"])]
        state["track"][..., y, x] += np.array([image.across, 1])[:, None, None]

    def volumes(self) -> Array:
        """The image and any illumination, each (z, y, x)."""
        if not self.state["track"].any():
            raise DeghostError("no shot could be migrated, so there is no image")
        return stacked(self.state["sums"])

    def grid(self) -> tuple[Array, Array]:
        """The (y, x) index of every column, and its place on the map."""
        model, (sums, counts) = self.model, self.state["track"]
        index = np.argwhere(np.ones(counts.shape))
        y, x = (index + self.state["corner"]).T
        # A 2D image follows the track of its shots, which need not be the first cable's line.
        lit = counts.ravel() > 0
        across = (
            y * model.dy
            if model.dy
            else np.interp(x, x[lit], sums.ravel()[lit] / counts.ravel()[lit])
        )
        return index, model.on_map(x * model.dx, across)

    def _hold(self, low: Array, high: Array) -> None:
        state, shape = self.state, self.state["track"].shape[1:]
        if not state["track"].size:
            state["corner"] = low
        margins = np.stack([state["corner"] - low, high - state["corner"] - shape], axis=1).clip(0)
        if margins.any():
            columns = np.prod(margins.sum(axis=1) + shape, dtype=float)
            # The old sums and the new are held at once.
            size = 8 * columns * np.prod(state["sums"].shape[:2])
            require_memory(size, "one image of shots so far apart", "check their coordinates")
            state["corner"] = state["corner"] - margins[:, 0]
            for name in ("sums", "track"):
                state[name] = np.pad(
                    state[name], [(0, 0)] * (state[name].ndim - 2) + margins.tolist()
                )
