"""Tiled roofs and the cornices under their eaves."""

from . import plan
from .geometry import (
    UP,
    WALL_SIDES,
    Box,
    Vec,
    X,
    Y,
    Z,
    along_wall,
    direction,
    on_wall,
    replaced,
    subtract,
)
from .materials import ASHLAR, CREAM, GOLD, IRON, LIMESTONE, ROOF_TILES
from .plan import Block, Roof
from .shapes import Face, Model

OVERHANG = 0.45
LEAN_TO_RISE = 1.5


def _pitched(model: Model, block: Block, eaves: Box) -> None:
    along = eaves.long_axis
    across = along_wall(along)
    half_span, eave = eaves.size[across] / 2, eaves.high[Y]
    hip = half_span if block.roof is Roof.HIPPED else 0
    middle, height = eaves.base[across], eave + half_span * block.pitch
    ridge = {
        end: on_wall(across, middle, eaves.side(along, end) - end * hip, height) for end in (-1, 1)
    }

    def corner(side: int, end: int) -> Vec:
        return on_wall(across, eaves.side(across, side), eaves.side(along, end), eave)

    has_ridge = eaves.size[along] > 2 * hip + 0.01
    for sign in (-1, 1):
        top = [ridge[1], ridge[-1]] if has_ridge else [ridge[1]]
        model.polygon(ROOF_TILES, [corner(sign, -1), corner(sign, 1), *top], UP)
        end = [corner(-1, sign), corner(1, sign), ridge[sign]]
        model.polygon(ROOF_TILES if hip else ASHLAR, end, direction(along, sign))


def _lean_to(model: Model, eaves: Box) -> None:
    """One side of the cloister's roof, mitred where it meets the next."""
    across = along_wall(eaves.long_axis)
    sign = 1 if eaves.base[across] > 0 else -1
    inner, outer = plan.COURT - plan.HALF_WALL - OVERHANG, plan.CLOISTER
    eave, top = eaves.high[Y], eaves.high[Y] + LEAN_TO_RISE
    start = eaves.low[eaves.long_axis]  # The side walks run square into the north range.
    points = [
        on_wall(across, sign * inner, -inner if across == Z else start, eave),
        on_wall(across, sign * inner, inner, eave),
        on_wall(across, sign * outer, outer, top),
        on_wall(across, sign * outer, -outer if across == Z else start, top),
    ]
    model.polygon(ROOF_TILES, points, UP)


def _cornice(model: Model, block: Block, eaves: Box) -> None:
    """A fascia, and a splay from it back to the wall."""
    wall = block.box.spanning(Y, eaves.low[Y] - 0.32, eaves.low[Y] - 0.32)
    lip = eaves.spanning(Y, eaves.low[Y], eaves.low[Y])
    for axis, sign in WALL_SIDES:
        model.polygon(LIMESTONE, eaves.face(axis, sign), direction(axis, sign), CREAM)
        along = along_wall(axis)
        points = [
            on_wall(axis, box.side(axis, sign), box.side(along, end), box.low[Y])
            for box, end in ((wall, -1), (wall, 1), (lip, 1), (lip, -1))
        ]
        model.polygon(LIMESTONE, points, direction(axis, sign), CREAM)


def build(model: Model) -> None:
    """Roof every block, cutting away what would reach into a room or a skylight."""
    roofs = Model()
    for block in plan.BLOCKS:
        eave = block.box.high[Y]
        eaves = block.box.grown(OVERHANG, 0, OVERHANG).spanning(Y, eave - 0.14, eave)
        _cornice(roofs, block, eaves)
        if block.roof is Roof.LEAN_TO:
            _lean_to(roofs, eaves)
        else:
            _pitched(roofs, block, eaves)
    interiors = [room.box for room in plan.ROOMS] + plan.SKYLIGHTS
    volumes = [box.grown(0.11, 0.01, 0.11).planes() for box in interiors]
    for face in roofs.faces:
        pieces = [face.points]
        for volume in volumes:
            pieces = [rest for piece in pieces for rest in subtract(piece, volume)]
        model.faces += [Face(face.material, piece, face.tint) for piece in pieces]

    tower = plan.TOWER.box
    apex = tower.high[Y] + (tower.size[X] / 2 + OVERHANG) * plan.TOWER.pitch
    finial = [(0.3, -0.35), (0.07, 0.3), (0.26, 0.6), (0.06, 0.9), (0, 1.9)]
    model.lathe(IRON, replaced(tower.base, Y, apex), finial, 6, GOLD)
