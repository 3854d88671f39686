"""The pattern of the stained glass: a leaded rose on a field of diamonds."""

import math

from .geometry import Vec, lerp, scale

Cell = tuple[Vec, float]
"""The colour of a piece of glass, and a point's distance from the lead round it."""

RUBY: Vec = (205, 36, 52)
AMBER: Vec = (250, 186, 52)
COBALT: Vec = (36, 78, 200)
AZURE: Vec = (84, 160, 232)
EMERALD: Vec = (40, 160, 104)
PEARL: Vec = (246, 236, 204)
LEAD: Vec = (30, 26, 30)

HEART, BAND, RIM = 0.075, 0.385, 0.455
PETALS, BEADS, DIAMONDS = 12, 24, 8


def _sector(radius: float, angle: float, count: int) -> tuple[int, float]:
    """Which of `count` wedges a point is in, and how far it is from the wedge's sides."""
    index, t = divmod(angle / math.tau * count, 1)
    return int(index), radius * math.sin(min(t, 1 - t) * math.tau / count)


def _petals(radius: float, angle: float) -> Cell:
    """Two rings of petals with round tips."""
    rings = ((0.16, PETALS // 2, (RUBY, RUBY)), (0.295, PETALS, (AMBER, AZURE)))
    clear = min(radius - HEART, BAND - radius)
    for reach, count, colours in rings:
        index, to_side = _sector(radius, angle, count)
        half = math.pi / count
        off_axis = angle - (2 * index + 1) * half
        centre = reach * math.cos(half)
        across, along = radius * math.sin(off_axis), radius * math.cos(off_axis)
        to_tip = centre * math.sin(half) - math.hypot(across, along - centre)
        inside = to_side if along < centre * math.cos(half) ** 2 else to_tip
        if inside >= 0:
            return colours[index % 2], min(clear, inside)
        clear = min(clear, -inside)
    return COBALT, clear


def _cell(x: float, y: float) -> Cell:
    radius, angle = math.hypot(x, y), math.atan2(y, x)
    if radius < HEART:
        return AMBER, HEART - radius
    if radius < BAND:
        return _petals(radius, angle)
    if radius < RIM:
        index, to_side = _sector(radius, angle, BEADS)
        return (RUBY, PEARL)[index % 2], min(to_side, radius - BAND, RIM - radius)
    (column, s), (row, t) = (divmod(DIAMONDS * w, 1) for w in (x + y, x - y))
    to_side = min(s, 1 - s, t, 1 - t) / (DIAMONDS * math.sqrt(2))
    return (EMERALD, COBALT)[int(column + row) % 2], min(to_side, radius - RIM)


def rose(u: float, v: float) -> Vec:
    """The rose's centre is at the tile's corners."""
    colour, clear = _cell((u + 0.5) % 1 - 0.5, (v + 0.5) % 1 - 0.5)
    glass = scale(colour, 0.8 + 0.2 * min(1.0, clear / 0.035))
    return lerp(LEAD, glass, min(1.0, max(0.0, (clear - 0.002) / 0.005)))
