"""Two mirrored dog-leg stairs, one to each end of the upper gallery."""

from . import plan
from .geometry import Box, Vec, X, Y, Z, direction
from .materials import ASHLAR, LIMESTONE, PLANKS, TIMBER, WHITE
from .shapes import Model

STEPS, GOING = 15, 0.3
LANDING = plan.UPPER_FLOOR / 2
RISER = LANDING / STEPS
RAIL = 1.0
WORN: Vec = (0.75, 0.72, 0.7)
"""Every other tread is darker, so that steps can be told apart from above."""

# Distances from the building's centre line: the open side, the flights' division, the wall.
OPEN_SIDE, SPINE, WALL = 12.0, 14.6, 17.2
NORTH_WALL, SOUTH_WALL = -27.7, -17.8
FOOT = -20.4
TURN = FOOT - STEPS * GOING


def footprints() -> list[Box]:
    return [
        Box.around((s * (OPEN_SIDE - 0.3), 0, NORTH_WALL), (s * WALL, 9, SOUTH_WALL))
        for s in (-1, 1)
    ]


def height_at(x: float, z: float) -> float:
    """The height of a ramp through the steps."""
    climbed = LANDING * min(1.0, max(0.0, (FOOT - z) / (FOOT - TURN) + 0.5 / STEPS))
    return climbed if abs(x) < SPINE else plan.UPPER_FLOOR - climbed


def _parapet(model: Model, x: float, start: tuple[float, float], end: tuple[float, float]) -> None:
    """A wall with a handrail, between two (z, tread height) pairs."""
    (z0, y0), (z1, y1) = start, end
    wall: list[Vec] = [
        (x - 0.1, 0, z0),
        (x - 0.1, 0, z1),
        (x - 0.1, y1 + RAIL, z1),
        (x - 0.1, y0 + RAIL, z0),
    ]
    model.prism(ASHLAR, wall, direction(X, 0.2))
    rail = [
        (x - 0.15, y + RAIL + up, z)
        for z, y, up in ((z0, y0, 0), (z1, y1, 0), (z1, y1, 0.1), (z0, y0, 0.1))
    ]
    model.prism(TIMBER, rail, direction(X, 0.3))


def _flight(model: Model, width: Box, z: float, y: float, heading: int) -> None:
    for step in range(STEPS):
        block = width.spanning(Z, z + heading * step * GOING, z + heading * (step + 1) * GOING)
        block = block.spanning(Y, y + step * RISER, y + (step + 1) * RISER)
        model.polygon(PLANKS, block.face(Y, 1), direction(Y, 1), WHITE if step % 2 else WORN)
        model.polygon(LIMESTONE, block.face(Z, -heading), direction(Z, -heading))


def build(model: Model) -> None:
    """Add both stairs. Parapets and walls close the sides of the flights."""
    for side in (-1, 1):
        lower = Box.around((side * OPEN_SIDE, 0, NORTH_WALL), (side * SPINE, LANDING, TURN))
        upper = Box.around((side * SPINE, 0, FOOT), (side * WALL, plan.UPPER_FLOOR, SOUTH_WALL))
        _flight(model, lower, FOOT, 0, -1)
        _flight(model, upper, TURN, LANDING, 1)
        for landing in (lower.spanning(X, side * OPEN_SIDE, side * WALL), upper):
            model.polygon(PLANKS, landing.face(Y, 1), direction(Y, 1))
        _parapet(model, side * OPEN_SIDE, (FOOT + GOING, 0), (TURN, LANDING))
        _parapet(model, side * OPEN_SIDE, (TURN, LANDING), (NORTH_WALL, LANDING))
        _parapet(model, side * SPINE, (TURN - 0.05, LANDING), (FOOT, plan.UPPER_FLOOR))
        _parapet(model, side * SPINE, (FOOT, plan.UPPER_FLOOR), (SOUTH_WALL, plan.UPPER_FLOOR))
