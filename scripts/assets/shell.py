"""The watertight surface of the plan's solids less its voids."""

import math
from itertools import pairwise, product

from . import plan
from .geometry import (
    SIDES,
    UP,
    WALL_SIDES,
    Box,
    Vec,
    Y,
    along_wall,
    direction,
    lerp,
    on_wall,
    replaced,
    sub,
)
from .materials import ASHLAR, CREAM, FLAGSTONES, GRASS, LIMESTONE, PLASTER, WHITE, Material
from .plan import Kind, Opening
from .shapes import Model
from .surfaces import close_t_junctions

SHADING_BAND = 1.0
"""How far from a corner the baked shading fades, and so where a row of vertices is needed."""
GROUNDS = Box((-44, -1, -44), (44, 0, 44))


def arch(opening: Opening, depth: float, outset: float = 0) -> list[Vec]:
    """The line over an opening from one jamb to the other, `outset` from its edge."""
    centre = opening.box.base[along_wall(opening.axis)]
    radius, top = opening.width / 2 + outset, opening.box.high[Y] + outset
    if not opening.arched:
        return [on_wall(opening.axis, depth, centre + side * radius, top) for side in (-1, 1)]
    segments = 10 if opening.width > 2.5 else 8 if opening.width > 2 else 6
    angles = [math.pi * i / segments for i in range(segments + 1)]
    return [
        on_wall(
            opening.axis, depth, centre - radius * math.cos(a), top - radius * (1 - math.sin(a))
        )
        for a in angles
    ]


def outline(opening: Opening, depth: float, outset: float = 0) -> list[Vec]:
    """The line up one jamb, over the opening and down the other."""
    head = arch(opening, depth, outset)
    if opening.kind is Kind.ARCADE:
        return head
    sill = opening.box.low[Y]
    return [replaced(head[0], Y, sill), *head, replaced(head[-1], Y, sill)]


def _cuts(sheet: Box, holes: list[Box], axis: int, banded: bool) -> list[float]:
    low, high = sheet.low[axis], sheet.high[axis]
    cuts = {low, high} | {
        c for hole in holes for c in (hole.low[axis], hole.high[axis]) if low < c < high
    }
    if banded:
        for cut in (low + SHADING_BAND, high - SHADING_BAND):
            if low < cut < high and all(abs(cut - other) > 0.7 for other in cuts):
                cuts.add(cut)
    return sorted(cuts)


def _sheet(
    model: Model,
    box: Box,
    side: tuple[int, int],
    facing: int,
    cutters: list[Box],
    material: Material,
    tint: Vec = WHITE,
    banded: bool = True,
) -> None:
    """Add one side of a box as a grid, less the cells that any cutter touches."""
    axis, sign = side
    depth = box.side(axis, sign)
    sheet = box.spanning(axis, depth - 0.01, depth + 0.01)
    holes = [cutter for cutter in cutters if cutter is not box and cutter.overlaps(sheet)]
    u, v = (axis + 1) % 3, (axis + 2) % 3
    normal = direction(axis, facing)
    for us, vs in product(*(list(pairwise(_cuts(sheet, holes, a, banded))) for a in (u, v))):
        cell = sheet.spanning(u, *us).spanning(v, *vs)
        if not any(hole.overlaps(cell) for hole in holes):
            model.polygon(material, cell.spanning(axis, depth, depth).face(axis, 1), normal, tint)
    for opening in plan.OPENINGS:
        if opening.arched and opening.axis == axis and opening.box in holes:
            centre = replaced(lerp(opening.box.low, opening.box.high, 0.5), axis, depth)
            if sheet.contains(centre) and not any(
                h.contains(centre) for h in holes if h != opening.box
            ):
                _spandrels(model, opening, depth, normal, material, tint)


def _spandrels(
    model: Model, opening: Opening, depth: float, normal: Vec, material: Material, tint: Vec
) -> None:
    """Fill the corners between an arch and its box."""
    curve = arch(opening, depth)
    for i, (a, b) in enumerate(pairwise(curve)):
        corner = replaced(curve[0 if i < len(curve) // 2 else -1], Y, opening.box.high[Y])
        model.polygon(material, [corner, a, b], normal, tint)


def _reveal(model: Model, opening: Opening) -> None:
    """Line an opening through the thickness of its wall."""
    box, axis = opening.box, opening.axis
    neighbours = [other.box for other in plan.OPENINGS]
    sill = FLAGSTONES if box.low[Y] == 0 else LIMESTONE
    _sheet(model, box, (Y, -1), 1, neighbours, sill, CREAM, banded=False)
    if opening.kind is Kind.GAP:
        for side in ((along_wall(axis), -1), (along_wall(axis), 1), (Y, 1)):
            _sheet(model, box, side, -side[1], neighbours, LIMESTONE, CREAM, banded=False)
        return
    inside = replaced(box.base, Y, box.low[Y] + 0.1)
    for a, b in pairwise(outline(opening, box.low[axis])):
        far = [replaced(p, axis, box.high[axis]) for p in (b, a)]
        model.polygon(LIMESTONE, [a, b, *far], sub(inside, a), CREAM)


def build() -> Model:
    """Floors, walls, ceilings, reveals and the ground outside."""
    model = Model()
    for room in plan.ROOMS:
        _sheet(model, room.box, (Y, -1), 1, [], room.floor)
        _sheet(model, room.box, (Y, 1), -1, plan.SKYLIGHTS, PLASTER, CREAM)
        for side in WALL_SIDES:
            _sheet(model, room.box, side, -side[1], plan.VOIDS, room.walls, room.tint)
    for shaft in plan.SKYLIGHTS:
        for side in WALL_SIDES:
            _sheet(model, shaft, side, -side[1], [], PLASTER, banded=False)
    for opening in plan.OPENINGS:
        _reveal(model, opening)

    for index, solid in enumerate(plan.SOLIDS):
        for axis, sign in WALL_SIDES:
            # Where two blocks share a facade, the earlier one builds it.
            depth = solid.side(axis, sign)
            others = [
                s for i, s in enumerate(plan.SOLIDS) if i < index or s.side(axis, sign) != depth
            ]
            openings = [
                o.box for o in plan.OPENINGS if o.axis == axis and _is_outside(o, sign, depth)
            ]
            _sheet(model, solid, (axis, sign), sign, others + openings, ASHLAR)
    for curb, shaft in zip(plan.SOLIDS[len(plan.BLOCKS) :], plan.SKYLIGHTS, strict=True):
        _sheet(model, curb, (Y, 1), 1, [shaft], LIMESTONE, banded=False)

    _sheet(model, plan.COURTYARD, (Y, -1), 1, [], FLAGSTONES)
    for side in SIDES:
        cutters = [*plan.SOLIDS, plan.COURTYARD] if direction(*side) == UP else []
        _sheet(model, GROUNDS, side, side[1], cutters, GRASS, banded=False)
    close_t_junctions(model.faces)
    return model


def _is_outside(opening: Opening, sign: int, depth: float) -> bool:
    """Whether the opening comes out of a facade at `depth` into the open air."""
    mouth = replaced(lerp(opening.box.low, opening.box.high, 0.5), opening.axis, depth + 0.1 * sign)
    return opening.box.side(opening.axis, sign) == depth and not any(
        s.contains(mouth) for s in plan.SOLIDS
    )
