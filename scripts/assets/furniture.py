"""Fixed furniture, which is part of the level, and the props that stand on it.

A piece is left out when its place is taken.
"""

import math
from collections.abc import Iterator, Sequence

from .geometry import (
    UP,
    WALL_SIDES,
    Box,
    Vec,
    X,
    Y,
    Z,
    add,
    along_wall,
    direction,
    on_wall,
    replaced,
    spread,
)
from .materials import CLOTH, CREAM, DARK_OAK, GOLD, LIMESTONE, TIMBER
from .placement import Site

Side = tuple[int, int]
SHELF_GAP = 0.48
BOARD = 0.05


def facing_away(side: Side) -> float:
    """The yaw that turns a prop's back to a side of a room."""
    x, _, z = direction(side[0], -side[1])
    return math.atan2(x, z)


def wall_spots(
    room: Box, spacing: float, inset: float, sides: Sequence[Side] = WALL_SIDES
) -> Iterator[tuple[Vec, Side]]:
    """Points on the floor, `inset` from the walls."""
    for axis, sign in sides:
        along = along_wall(axis)
        for centre in spread(room.low[along] + 0.2, room.high[along] - 0.2, spacing):
            yield (
                on_wall(axis, room.side(axis, sign) - sign * inset, centre, room.low[Y]),
                (axis, sign),
            )


def footprint(base: Vec, axis: int, depth: float, length: float, height: float) -> Box:
    """A standing box that is `depth` deep along `axis`."""
    return Box.standing(base, *on_wall(axis, depth, length, height))


def stock(
    site: Site, space: Box, wares: Sequence[str], spacing: float, yaw: float | None = None
) -> None:
    """Line the floor of a space with props."""
    along = space.long_axis
    across = along_wall(along)
    slack = max(0.0, space.size[across] / 2 - 0.2)
    for centre in spread(space.low[along], space.high[along], spacing):
        if site.random.random() < 0.9:
            at = on_wall(
                across,
                space.base[across] + site.random.uniform(-slack, slack),
                centre,
                space.low[Y],
            )
            site.put(site.random.choice(wares), at, space, yaw)


def shelves(
    site: Site, base: Vec, side: Side, rows: int, wares: Sequence[str], length: float = 3.0
) -> None:
    """An open case with its back to `side`."""
    axis, along = side[0], along_wall(side[0])
    case = footprint(base, axis, 0.4, length, rows * SHELF_GAP + 0.3)
    if not site.is_free(case):
        return
    spacing = 0.39 if "book_row" in wares else 0.26
    back = case.side(*side)
    inner = case.grown(*on_wall(axis, 0, -0.06, 0)).spanning(
        axis, back - side[1] * 0.03, case.side(axis, -side[1])
    )
    site.model.box(TIMBER, inner.spanning(axis, back, back - side[1] * 0.03), DARK_OAK)
    for end in (-1, 1):
        site.model.box(TIMBER, case.spanning(along, case.side(along, end), inner.side(along, end)))
    for row in range(rows + 1):
        y = base[Y] + 0.3 + row * SHELF_GAP
        site.model.box(TIMBER, inner.spanning(Y, y - BOARD if row else base[Y], y))
        if row < rows:
            stock(
                site, inner.spanning(Y, y, y + SHELF_GAP - BOARD), wares, spacing, facing_away(side)
            )
    site.reserve(case)


def table(site: Site, box: Box, wares: Sequence[str] = ()) -> bool:
    """A top on two trestles; a low one is a bench."""
    if not site.is_free(box):
        return False
    along, top = box.long_axis, box.high[Y]
    site.model.box(TIMBER, box.spanning(Y, top - 0.07, top))
    legs = box.grown(*on_wall(along, -0.3, -0.2 * box.size[along_wall(along)], 0)).spanning(
        Y, box.low[Y], top - 0.07
    )
    for end in (-1, 1):
        site.model.box(
            TIMBER,
            legs.spanning(along, legs.side(along, end), legs.side(along, end) - end * 0.1),
            DARK_OAK,
        )
    site.reserve(box)
    if wares:
        stock(site, box.spanning(Y, top, top + 1), wares, 0.36)
    return True


def table_with_stools(site: Site, room: Box, box: Box, wares: Sequence[str]) -> None:
    if table(site, box, wares):
        along = box.long_axis
        across = along_wall(along)
        for sign in (-1, 1):
            for centre in spread(box.low[along], box.high[along], 0.8):
                depth = box.side(across, sign) + sign * site.random.uniform(0.27, 0.4)
                site.put("stool", on_wall(across, depth, centre, box.low[Y]), room)


def pedestal(site: Site, room: Box, base: Vec, side: Side, exhibit: str) -> None:
    whole = Box.standing(base, 0.56, 1.2, 0.56)
    if site.is_free(whole.spanning(Y, base[Y], base[Y] + 2)):
        site.model.box(LIMESTONE, Box.standing(base, 0.42, 1.1, 0.42), CREAM)
        site.model.box(LIMESTONE, whole.spanning(Y, base[Y] + 1.1, base[Y] + 1.2))
        site.reserve(whole)
        site.put(
            exhibit,
            add(base, (0, 1.2, 0)),
            room,
            facing_away(side),
            1.15 if exhibit == "bust" else 1.7,
        )


def bed(site: Site, base: Vec, side: Side, blanket: Vec) -> None:
    axis, sign = side
    whole = footprint(base, axis, 2.1, 1.0, 0.85)
    if not site.is_free(whole):
        return
    head, foot = whole.side(axis, sign), whole.side(axis, -sign)
    site.model.box(TIMBER, whole.spanning(axis, head, head - sign * 0.08), DARK_OAK)
    mattress = whole.grown(*on_wall(axis, 0, -0.04, 0))
    site.model.box(
        CLOTH,
        mattress.spanning(axis, head - sign * 0.08, head - sign * 0.6).spanning(Y, 0, 0.55),
        CREAM,
    )
    site.model.box(
        CLOTH, whole.spanning(axis, head - sign * 0.6, foot).spanning(Y, 0, 0.48), blanket
    )
    site.reserve(whole)


def carpet(site: Site, area: Box, tint: Vec) -> None:
    """A runner with a gold border, in strips that lie side by side."""
    across = along_wall(area.long_axis)
    low, high, floor = area.low[across], area.high[across], area.low[Y]
    stops = [low, low + 0.1, low + 0.18, high - 0.18, high - 0.1, high]
    for i in range(5):
        strip = area.spanning(across, stops[i], stops[i + 1]).spanning(Y, floor, floor + 0.015)
        site.model.polygon(CLOTH, strip.face(Y, 1), UP, GOLD if i % 2 else tint)


def banner(site: Site, top: Vec, side: Side, length: float, tint: Vec) -> None:
    """A pointed hanging with a lozenge, flat against a wall."""
    axis, sign = side
    half = length * 0.2
    if not site.is_free(
        footprint(replaced(top, Y, top[Y] - length), axis, 0.3, 2 * half + 0.2, length)
    ):
        return

    def shape(outline: list[tuple[float, float]], proud: float) -> list[Vec]:
        return [add(top, on_wall(axis, -sign * proud, u * half, -v * length)) for u, v in outline]

    cloth = shape([(-1, 0), (1, 0), (1, 0.82), (0, 1), (-1, 0.82)], 0.02)
    site.model.polygon(CLOTH, cloth, direction(axis, -sign), tint)
    lozenge = shape([(0, 0.22), (0.6, 0.43), (0, 0.64), (-0.6, 0.43)], 0.04)
    site.model.polygon(CLOTH, lozenge, direction(axis, -sign), GOLD)


def stores(
    site: Site, room: Box, goods: Sequence[str], rows: int = 1, spacing: float = 0.85
) -> None:
    """Rows of things on the floor along the walls, with crates piled up."""
    clear = room.grown(-0.11, 0, -0.11)
    for row in range(rows):
        for spot, side in wall_spots(room, spacing, 0.55 + 0.8 * row):
            mesh = site.random.choice(goods)
            yaw = facing_away(side) + site.random.uniform(-0.15, 0.15)
            box = (
                site.put(mesh, spot, clear, yaw)
                if site.random.random() < 0.9 - 0.35 * row
                else None
            )
            if box and mesh == "crate" and site.random.random() < 0.6:
                site.put(mesh, (spot[X], box.high[Y], spot[Z]), clear, yaw + 0.2, 0.8)
