"""The closed loop that the tour's camera follows."""

import math
from bisect import bisect_right
from itertools import accumulate, pairwise

from . import plan, stairs
from .geometry import Vec, Y, edges, lerp

EYE_HEIGHT = 1.7
SPACING = 1.5
CORNER_REACH = 1.7
START: Vec = (-9.2, 0, 10.4)

_UP = plan.UPPER_FLOOR
CORNERS: list[Vec] = [
    # Past the fountain to the north cloister.
    (-4.2, 0, 3.0), (-4.4, 0, -2.4), (0, 0, -5.6), (0, 0, -15.25), (10, 0, -15.25),
    # Up one stair, along the gallery and down the other.
    (10, 0, -19.1), (13.3, 0, -19.1), (13.3, 0, -26.5), (15.9, 0, -26.5), (15.9, _UP, -15.25),
    (-15.9, _UP, -15.25), (-15.9, 0, -26.5), (-13.3, 0, -26.5), (-13.3, 0, -19.1),
    # The great hall, the buttery, the library and the map room.
    (-10.2, 0, -19.1), (-8.5, 0, -22.75), (5, 0, -22.75), (5, 0, -31.5), (20.5, 0, -31.5),
    (22.5, 0, -28.25), (28.5, 0, -28.25), (28.5, 0, -18.5), (27.75, 0, -15.5), (27.75, 0, -5.5),
    # The east, south and west wings.
    (21.75, 0, -5.5), (21.75, 0, 21.75), (-21.75, 0, 21.75), (-21.75, 0, 4.75), (-27.75, 0, 4.75),
    # The chapel, and back by the west cloister.
    (-27.75, 0, -10.2), (-24.25, 0, -11.2), (-24.25, 0, -15.25), (-15.25, 0, -15.25),
    (-15.25, 0, 15.25), (-10.2, 0, 15.25), (-10.2, 0, 11.88),
]  # fmt: skip


def _rounded_path() -> list[Vec]:
    """A fine polyline from the start, with a quadratic curve at each corner."""
    path = [START]
    for before, corner, after in zip(
        [START, *CORNERS], CORNERS, [*CORNERS[1:], START], strict=False
    ):
        entry, leave = (
            lerp(corner, p, min(0.5, CORNER_REACH / math.dist(corner, p))) for p in (before, after)
        )
        path += [
            lerp(lerp(entry, corner, i / 8), lerp(corner, leave, i / 8), i / 8) for i in range(9)
        ]
    return [*path, START]


def _eye(point: Vec) -> Vec:
    x, y, z = point
    if any(box.contains((x, 0, z)) for box in stairs.footprints()):
        return (x, stairs.height_at(x, z) + EYE_HEIGHT, z)
    return (x, (plan.UPPER_FLOOR if y > plan.UPPER_FLOOR / 2 else 0) + EYE_HEIGHT, z)


def eye_positions() -> list[Vec]:
    """Evenly spaced eyes; the last leads back to the first."""
    path = _rounded_path()
    travelled = [0.0, *accumulate(math.dist(a[::2], b[::2]) for a, b in pairwise(path))]
    count = round(travelled[-1] / SPACING)
    eyes = []
    for distance in (travelled[-1] * i / count for i in range(count)):
        i = bisect_right(travelled, distance) - 1
        t = (distance - travelled[i]) / (travelled[i + 1] - travelled[i])
        eyes.append(_eye(lerp(path[i], path[i + 1], t)))
    return eyes


def footsteps(eyes: list[Vec]) -> list[Vec]:
    """Close-set points on the floor under the route."""
    points = (lerp(a, b, i / 4) for a, b in edges(eyes) for i in range(4))
    return [(p[0], p[Y] - EYE_HEIGHT, p[2]) for p in points]
