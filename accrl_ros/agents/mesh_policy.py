"""How a policy chooses in a continuous space, and that part of its file. It needs no numba."""

import base64
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from accrl_ros.mdp.mesh import Mesh
from accrl_ros.util.arrays import Bools, Floats, Ints, Singles
from accrl_ros.util.errors import InputError

MOST_AXES = 4

_MOST_VERTICES = 10_000_000
_UNIT = 2.0**-15  # of a loss, so that all from 10^-9 to 1 keep their digits as 16-bit floats


class MeshPolicy:
    """An action's loss in a state is the weighted mean of those at the vertices round it.

    Attributes:
        is_cell: [vertex], it has losses of its own. Any other takes the nearest one's.
        losses: [memory, cell, action].
        actions: [action], as the environment takes each, if those are a Box.
    """

    def __init__(self, mesh: Mesh, is_cell: Bools, losses: Singles) -> None:
        self.mesh = mesh
        self.is_cell = is_cell
        self.losses = (losses / _UNIT).astype(np.float16)
        self.actions: NDArray[Any] | None = None
        self._cell_of = mesh.nearest_among(is_cell)

    def ranking(self, memory: int, observation: Any) -> Ints:
        """Return the actions' numbers, best first."""
        state = state_of(observation, len(self.mesh.knots))
        vertices, weights = self.mesh.simplex(state[None])
        losses = weights[0] @ self.losses[memory, self._cell_of[vertices[0]]]
        return np.argsort(losses, kind="stable")

    def as_json(self) -> dict[str, Any]:
        content = {
            "knots": [knots.tolist() for knots in self.mesh.knots],
            "wraps": self.mesh.wraps,
            "cells": _packed(self.is_cell.astype(np.uint8)),
            "losses": _packed(self.losses.astype("<f2")),
        }
        if self.actions is not None:
            content |= {"actions": self.actions.tolist(), "dtype": self.actions.dtype.name}
        return content

    @classmethod
    def from_json(cls, content: dict[str, Any], memories: int, actions: int) -> "MeshPolicy":
        """Raises ValueError or TypeError if it is damaged."""
        knots = tuple(np.array(one, float) for one in content["knots"])
        mesh = Mesh(knots, tuple(map(bool, content["wraps"])))
        do_rise = all(one.ndim == 1 and len(one) > 2 and (np.diff(one) > 0).all() for one in knots)
        vertices = math.prod(mesh.shape)
        if not (do_rise and 0 < len(knots) <= MOST_AXES and vertices <= _MOST_VERTICES):
            raise ValueError("its mesh has impossible knots")
        is_cell = _unpacked(content["cells"], np.uint8, (vertices,)) > 0
        if not is_cell.any():
            raise ValueError("its mesh has no cells")
        losses = _unpacked(content["losses"], "<f2", (memories, int(is_cell.sum()), actions))
        policy = cls(mesh, is_cell, np.multiply(_UNIT, losses, dtype=np.float32))
        if "actions" in content:
            policy.actions = np.array(content["actions"], content["dtype"])
            if len(policy.actions) != actions or policy.actions.dtype.kind != "f":
                raise ValueError("its mesh has other actions than it claims")
        return policy


def state_of(observation: Any, axes: int) -> Floats:
    """Return an observation as [axis]. Raises InputError unless it is so many finite numbers."""
    try:
        state = np.array(observation, float).reshape(axes)
    except (TypeError, ValueError):
        raise InputError(
            f"{observation!r:.80} is no observation of the environment, which has {axes} numbers"
        ) from None
    if not np.isfinite(state).all():
        raise InputError(
            f"the observation {state.tolist()} has NaN or an infinity, from which nothing can be "
            "learned or chosen. Replace it in the environment, or use accrl_ros.MissionWrapper "
            "with a learner that allows for it"
        )
    return state


def _packed(array: NDArray[Any]) -> str:
    return base64.b64encode(zlib.compress(array.tobytes(), level=1)).decode()


def _unpacked(text: str, kind: DTypeLike, shape: tuple[int, ...]) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(kind).itemsize
    raw = zlib.decompressobj().decompress(base64.b64decode(text), max_length=size)
    return np.frombuffer(raw, kind).reshape(shape)
