"""Keeps furniture and props apart, and out of the walls, the doorways and the route."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from . import kit, plan, route, stairs
from .geometry import Box, Vec, X, Y, Z, add, on_wall
from .plan import Kind
from .shapes import Model

ROUTE_WIDTH = 1.2
DOOR_CLEARANCE = 1.6


@dataclass(frozen=True)
class Prop:
    mesh: str
    at: Vec
    yaw: float
    scale: float


class Site:
    """The level as it is furnished, and the space that is taken."""

    def __init__(self, model: Model, eyes: list[Vec], generator: random.Random) -> None:
        self.model = model
        self.random = generator
        self.props: list[Prop] = []
        self._kit = kit.build()
        self._taken: dict[tuple[int, ...], list[Box]] = defaultdict(list)
        for step in route.footsteps(eyes):
            self.reserve(Box.standing(step, ROUTE_WIDTH, 2.2, ROUTE_WIDTH))
        for box in stairs.footprints():
            self.reserve(box)
        for opening in plan.OPENINGS:
            if opening.kind in (Kind.DOOR, Kind.ARCHWAY):
                self.reserve(opening.box.grown(*on_wall(opening.axis, DOOR_CLEARANCE, 0.25, 0.2)))
            elif opening.kind in (Kind.WINDOW, Kind.STAINED_WINDOW):
                self.reserve(opening.box.grown(*on_wall(opening.axis, 0.15, 0.22, 0.13)))
            elif opening.kind is Kind.GAP and opening.box.low[Y] == 0:
                self.reserve(opening.box.grown(*on_wall(opening.axis, 1.0, 0, 0)))

    @staticmethod
    def _cells(box: Box) -> Iterator[tuple[int, ...]]:
        return product(
            *(range(math.floor(box.low[a]), math.floor(box.high[a]) + 1) for a in (X, Z))
        )

    def is_free(self, box: Box) -> bool:
        return not any(
            box.overlaps(other) for cell in self._cells(box) for other in self._taken[cell]
        )

    def reserve(self, box: Box) -> None:
        for cell in self._cells(box):
            self._taken[cell].append(box)

    def put(
        self, mesh: str, at: Vec, within: Box, yaw: float | None = None, size: float = 1
    ) -> Box | None:
        """Stand a prop at a point if it is free and fits `within`, and return its bounds."""
        yaw = self.random.uniform(0, math.tau) if yaw is None else yaw
        size *= self.random.uniform(0.88, 1.08)
        local = kit.bounds(self._kit[mesh], yaw, size)
        box = Box.around(add(local.low, at), add(local.high, at))
        if not (
            within.contains(box.low)
            and within.contains(box.high)
            and self.is_free(box.grown(0.004, 0, 0.004))
        ):
            return None
        self.reserve(box)
        self.props.append(Prop(mesh, at, yaw, size))
        return box
