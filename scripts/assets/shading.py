"""Ambient light baked into vertices: how much of the space round a point is open."""

import math
from collections import defaultdict
from itertools import product

from . import plan
from .geometry import Box, Vec, X, Y, Z, add, dot, lerp, scale, unit
from .materials import WHITE

SHADOW: Vec = (0.36, 0.29, 0.25)
"""Corners are lit by light that has bounced off warm stone, so they are brown, not grey."""
INDOORS = 0.9
STEPS = (0.2, 0.5, 0.9)
CELL = 2.0
DIRECTIONS = [
    unit((x, y, z)) for x, y, z in product((-1, 0, 1), repeat=3) if (x, y, z) != (0, 0, 0)
]


def unshaded(_position: Vec, _normal: Vec) -> Vec:
    return WHITE


class _Grid:
    """Boxes, indexed by the columns of ground that they stand over."""

    def __init__(self, boxes: list[Box]) -> None:
        self.cells: dict[tuple[int, ...], list[Box]] = defaultdict(list)
        for box in boxes:
            spans = (
                range(math.floor(box.low[a] / CELL), math.floor(box.high[a] / CELL) + 1)
                for a in (X, Z)
            )
            for cell in product(*spans):
                self.cells[cell].append(box)

    def contains(self, p: Vec) -> bool:
        return any(
            box.contains(p) for box in self.cells[math.floor(p[X] / CELL), math.floor(p[Z] / CELL)]
        )


class Ambient:
    """The shading of the level by its own masonry."""

    def __init__(self) -> None:
        self._solids = _Grid(plan.SOLIDS)
        self._voids = _Grid(plan.VOIDS)
        self._known: dict[tuple[Vec, Vec], Vec] = {}

    def _is_solid(self, p: Vec) -> bool:
        return p[Y] < 0 or (self._solids.contains(p) and not self._voids.contains(p))

    def at(self, position: Vec, normal: Vec) -> Vec:
        if (position, normal) not in self._known:
            self._known[position, normal] = self._measure(position, normal)
        return self._known[position, normal]

    def _measure(self, position: Vec, normal: Vec) -> Vec:
        origin = add(position, scale(normal, 0.02))
        blocked = total = 0.0
        for ray in DIRECTIONS:
            weight = dot(ray, normal)
            if weight > 0.1:
                total += weight
                hit = next((s for s in STEPS if self._is_solid(add(origin, scale(ray, s)))), None)
                if hit is not None:
                    blocked += weight * (1.2 - hit)
        light = lerp(WHITE, SHADOW, min(1.0, 1.7 * blocked / total))
        return scale(light, INDOORS) if self._solids.contains(origin) else light
