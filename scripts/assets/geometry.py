"""Vectors, boxes and convex polygons."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")
Vec = tuple[float, float, float]
Plane = tuple[Vec, float]
"""An outward normal, and the plane's distance from the origin along it."""

X, Y, Z = 0, 1, 2
UP: Vec = (0.0, 1.0, 0.0)
EPSILON = 1e-5


def add(a: Vec, b: Vec) -> Vec:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def sub(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vec, factor: float) -> Vec:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec, b: Vec) -> Vec:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def unit(a: Vec) -> Vec:
    return scale(a, 1 / math.hypot(*a))


def lerp(a: Vec, b: Vec, t: float) -> Vec:
    return add(a, scale(sub(b, a), t))


def rounded(a: Vec, digits: int) -> Vec:
    """Round each coordinate; adding zero turns -0.0 into 0.0."""
    return (round(a[0], digits) + 0.0, round(a[1], digits) + 0.0, round(a[2], digits) + 0.0)


def replaced(a: Vec, axis: int, value: float) -> Vec:
    return (
        value if axis == X else a[0],
        value if axis == Y else a[1],
        value if axis == Z else a[2],
    )


def direction(axis: int, sign: float) -> Vec:
    return replaced((0, 0, 0), axis, sign)


def along_wall(axis: int) -> int:
    """The horizontal axis that runs along a wall facing `axis`."""
    return Z if axis == X else X


def on_wall(axis: int, depth: float, along: float, y: float) -> Vec:
    """A point from the coordinates of a wall that faces `axis`."""
    return (depth, y, along) if axis == X else (along, y, depth)


def edges(loop: Sequence[T]) -> Iterator[tuple[T, T]]:
    """Each item of a closed loop with the next."""
    return zip(loop, [*loop[1:], loop[0]], strict=True)


def spread(start: float, end: float, spacing: float) -> list[float]:
    """The centres of as many equal bays, at least `spacing` wide, as fit the range."""
    count = max(1, int((end - start) / spacing + EPSILON))
    return [start + (end - start) * (i + 0.5) / count for i in range(count)]


@dataclass(frozen=True)
class Box:
    """An axis-aligned box."""

    low: Vec
    high: Vec

    @staticmethod
    def around(*points: Vec) -> "Box":
        xs, ys, zs = zip(*points, strict=True)
        low, high = (min(xs), min(ys), min(zs)), (max(xs), max(ys), max(zs))
        return Box(rounded(low, 6), rounded(high, 6))

    @staticmethod
    def standing(base: Vec, width: float, height: float, depth: float) -> "Box":
        """The box whose underside is centred on `base`."""
        x, y, z = base
        return Box.around(
            (x - width / 2, y, z - depth / 2), (x + width / 2, y + height, z + depth / 2)
        )

    @property
    def base(self) -> Vec:
        return replaced(lerp(self.low, self.high, 0.5), Y, self.low[Y])

    @property
    def size(self) -> Vec:
        return sub(self.high, self.low)

    @property
    def long_axis(self) -> int:
        return X if self.size[X] >= self.size[Z] else Z

    def side(self, axis: int, sign: int) -> float:
        return self.high[axis] if sign > 0 else self.low[axis]

    def grown(self, x: float, y: float, z: float) -> "Box":
        return Box.around(sub(self.low, (x, y, z)), add(self.high, (x, y, z)))

    def spanning(self, axis: int, start: float, end: float) -> "Box":
        """This box with another extent on one axis."""
        return Box.around(replaced(self.low, axis, start), replaced(self.high, axis, end))

    def contains(self, p: Vec) -> bool:
        low, high = self.low, self.high
        return low[0] <= p[0] <= high[0] and low[2] <= p[2] <= high[2] and low[1] <= p[1] <= high[1]

    def overlaps(self, other: "Box") -> bool:
        """Whether the boxes share more than a face."""
        return all(
            self.low[i] < other.high[i] - EPSILON and other.low[i] < self.high[i] - EPSILON
            for i in (X, Z, Y)
        )

    def face(self, axis: int, sign: int) -> list[Vec]:
        """One side's corners, counter-clockwise from outside."""
        u, v = (axis + 1) % 3, (axis + 2) % 3
        first = replaced(self.low, axis, self.side(axis, sign))
        second = replaced(first, u, self.high[u])
        corners = [
            first,
            second,
            replaced(second, v, self.high[v]),
            replaced(first, v, self.high[v]),
        ]
        return corners[::sign]

    def planes(self) -> list[Plane]:
        return [(direction(axis, sign), sign * self.side(axis, sign)) for axis, sign in SIDES]


WALL_SIDES = [(X, -1), (X, 1), (Z, -1), (Z, 1)]
SIDES = [*WALL_SIDES, (Y, -1), (Y, 1)]


def area_vector(polygon: Sequence[Vec]) -> Vec:
    """The polygon's normal times its area."""
    total: Vec = (0, 0, 0)
    for a, b in edges(polygon):
        total = add(total, cross(sub(a, polygon[0]), sub(b, polygon[0])))
    return scale(total, 0.5)


def has_area(polygon: Sequence[Vec]) -> bool:
    return len(polygon) >= 3 and math.hypot(*area_vector(polygon)) > 1e-7


def split(polygon: list[Vec], plane: Plane) -> tuple[list[Vec], list[Vec]]:
    """The parts of a convex polygon in front of a plane and behind it."""
    normal, offset = plane
    front: list[Vec] = []
    back: list[Vec] = []
    for a, b in edges(polygon):
        from_a, from_b = dot(normal, a) - offset, dot(normal, b) - offset
        if from_a >= -EPSILON:
            front.append(a)
        if from_a <= EPSILON:
            back.append(a)
        if min(from_a, from_b) < -EPSILON and max(from_a, from_b) > EPSILON:
            crossing = lerp(a, b, from_a / (from_a - from_b))
            front.append(crossing)
            back.append(crossing)
    return front, back


def subtract(polygon: list[Vec], volume: Sequence[Plane]) -> list[list[Vec]]:
    """The convex pieces of a polygon outside a convex volume; one piece if they do not meet."""
    pieces = []
    inside = polygon
    for plane in volume:
        outside, inside = split(inside, plane)
        if not has_area(inside):
            return [polygon]
        if has_area(outside):
            pieces.append(outside)
    return pieces


def triangulate(polygon: Sequence[Vec]) -> list[tuple[int, int, int]]:
    """Triangles that use every corner of a convex polygon, even those on a straight edge."""
    left = list(range(len(polygon)))
    triangles = []
    while len(left) > 3:
        ears = [(left[i - 2], left[i - 1], left[i]) for i in range(len(left))]
        ear = min(
            (
                ear
                for ear in ears
                if has_area([polygon[i] for i in ear])
                and has_area([polygon[i] for i in left if i != ear[1]])
            ),
            key=lambda ear: round(math.dist(polygon[ear[0]], polygon[ear[2]]), 6),
        )
        triangles.append(ear)
        left.remove(ear[1])
    return [*triangles, (left[0], left[1], left[2])]
