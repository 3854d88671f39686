"""The building: its shell and roofs, dressed with frames, columns, mouldings and stairs."""

from itertools import pairwise

from . import glazing, plan, roofs, shell, stairs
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
from .materials import CREAM, DARK_OAK, GLASS, IRON, LIMESTONE, SKY, SOOT, TIMBER, WHITE, colour
from .plan import Arcade, Kind, Opening, Room
from .shapes import Model

FRAME_CREST = 0.17
"""How far from an opening its frame is thickest, and so where the skirting stops."""
SKIRTING = colour(0xCDBBA0)
BEAMED = (
    "great hall",
    "upper gallery",
    "kitchen",
    "buttery",
    "library",
    "refectory",
    "dormitory",
    "scriptorium",
)


def build(model: Model) -> None:
    """Add the whole building. The shell is first so that it keeps every face that is shared."""
    model.faces += shell.build().faces
    roofs.build(model)
    stairs.build(model)
    for opening in plan.OPENINGS:
        _dress(model, opening)
    for arcade in plan.ARCADES:
        for a, b in pairwise(arcade.centres):
            base = on_wall(arcade.axis, arcade.wall, (a + b) / 2, arcade.parapet)
            _column(model, base, arcade)
    for room in plan.ROOMS:
        _mouldings(model, room)
        if room.name in BEAMED or room.name.endswith("cloister"):
            _beams(model, room)
    for shaft in plan.SKYLIGHTS:
        model.polygon(
            GLASS, shaft.spanning(Y, shaft.low[Y], shaft.high[Y] - 0.1).face(Y, 1), UP, SKY
        )
    _string_courses(model)


def _dress(model: Model, opening: Opening) -> None:
    """Frame an opening, and glaze it or fill it with louvres."""
    inward = -1 if opening.box.base[opening.axis] > 0 else 1
    if opening.kind in (Kind.DOOR, Kind.ARCHWAY):
        _frame(model, opening, -inward)
    if opening.kind is Kind.BELFRY:
        _louvres(model, opening, inward)
    if opening.kind is not Kind.GAP:
        _frame(model, opening, inward)
    glazing.glaze(model, opening)


def _frame(model: Model, opening: Opening, sign: int) -> None:
    """A moulding round one mouth of an opening, triangular in section."""
    depth = opening.box.side(opening.axis, sign)
    sections = [(0, 0), (0.07, FRAME_CREST), (0, 0.21)]
    lines = [shell.outline(opening, depth + sign * proud, outset) for proud, outset in sections]
    facing = direction(opening.axis, sign)
    for inner, outer in pairwise(lines):
        for (a, b), (d, c) in zip(pairwise(inner), pairwise(outer), strict=True):
            model.polygon(LIMESTONE, [a, b, c, d], facing)
    if opening.kind in (Kind.WINDOW, Kind.STAINED_WINDOW, Kind.BELFRY):
        corner = add(lines[-1][-1], on_wall(opening.axis, sign * 0.1, 0, -0.12))
        model.box(LIMESTONE, Box.around(lines[-1][0], corner))
    elif opening.kind is Kind.ARCADE:
        for end in (0, -1):
            model.polygon(LIMESTONE, [line[end] for line in lines], direction(Y, -1))


def _louvres(model: Model, opening: Opening, sign: int) -> None:
    box, axis = opening.box, opening.axis
    back = box.side(axis, -sign)
    model.polygon(IRON, shell.outline(opening, back), direction(axis, sign), SOOT)
    along = along_wall(axis)
    for y in spread(box.low[Y], box.high[Y] - opening.width / 2, 0.5):
        slat = [
            on_wall(axis, back + sign * out, box.side(along, end), y - out * 0.7 + 0.1)
            for out, end in ((0, -1), (0, 1), (0.4, 1), (0.4, -1))
        ]
        model.polygon(TIMBER, slat, UP)
        model.polygon(TIMBER, [add(p, (0, -0.04, 0)) for p in slat], direction(Y, -1), DARK_OAK)


def _column(model: Model, base: Vec, arcade: Arcade) -> None:
    """A plinth, a moulded base, a tapering shaft, a flared capital and its abacus."""
    height, girth = arcade.spring - arcade.parapet, arcade.pier * 0.38
    neck = height - 0.46
    profile = [
        (1.5, 0.1),
        (1.02, 0.26),
        (0.86, neck),
        (1.15, neck + 0.02),
        (1.5, height - 0.13),
    ]
    model.box(LIMESTONE, Box.standing(base, 0.58, 0.1, 0.58), CREAM)
    model.lathe(LIMESTONE, base, [(girth * r, y) for r, y in profile], 8, WHITE)
    model.box(LIMESTONE, Box.standing(add(base, (0, height - 0.13, 0)), 0.76, 0.13, 0.76))


def _unbroken_runs(strip: Box, along: int, room: Room) -> list[tuple[float, float]]:
    """The stretches of a strip along a wall that no opening or adjoining room interrupts."""
    reach = strip.grown(0.01, 0, 0.01).spanning(along, strip.low[along], strip.high[along])
    voids = [void for void in plan.VOIDS if void is not room.box and void.overlaps(reach)]
    gaps = sorted((void.low[along] - FRAME_CREST, void.high[along] + FRAME_CREST) for void in voids)
    runs, start = [], strip.low[along]
    for low, high in [*gaps, (strip.high[along], strip.high[along])]:
        if low > start + 0.1:
            runs.append((start, low))
        start = max(start, high)
    return runs


def _mouldings(model: Model, room: Room) -> None:
    """Skirting and a cornice, as sections out from the wall and up from the floor."""
    floor, ceiling = room.box.low[Y], room.box.high[Y]
    skirting = [(0, floor), (0.04, floor), (0.04, floor + 0.22), (0, floor + 0.26)]
    cornice = [(0, ceiling - 0.24), (0.18, ceiling), (0, ceiling)]
    for axis, sign in WALL_SIDES:
        wall, along = room.box.side(axis, sign), along_wall(axis)
        for section, tint in ((skirting, SKIRTING), (cornice, WHITE)):
            strip = room.box.spanning(axis, wall, wall).spanning(Y, section[0][1], section[-1][1])
            for start, end in _unbroken_runs(strip, along, room):
                outline = [on_wall(axis, wall - sign * out, start, y) for out, y in section]
                model.prism(LIMESTONE, outline, direction(along, end - start), tint)


def _beams(model: Model, room: Room) -> None:
    """Beams across the ceiling, braced at the walls where the room is tall."""
    box = room.box
    along = box.long_axis
    across, ceiling = along_wall(along), box.high[Y]
    tall = box.size[Y] > 8
    half_width, drop = (0.18, 0.5) if tall else (0.11, 0.27)
    for centre in spread(box.low[along], box.high[along], 3.0 if tall else 2.8):
        beam = box.spanning(along, centre - half_width, centre + half_width).spanning(
            Y, ceiling - drop, ceiling
        )
        if any(beam.grown(0.01, 0.1, 0.01).overlaps(shaft) for shaft in plan.SKYLIGHTS):
            continue
        model.box(TIMBER, beam, DARK_OAK)
        for sign in (-1, 1) if tall else ():
            section = [(0, 2.3), (2.0, drop), (1.5, drop), (0, 1.85)]
            brace = [
                on_wall(across, box.side(across, sign) - sign * out, centre - 0.12, ceiling - down)
                for out, down in section
            ]
            if not any(
                Box.around(*brace).grown(0.3, 0, 0.3).overlaps(o.box) for o in plan.OPENINGS
            ):
                model.prism(TIMBER, brace, direction(along, 0.24), DARK_OAK)


def _string_courses(model: Model) -> None:
    """Bands that mark the storeys of the north range and the tower."""
    facade = plan.COURTYARD.low[Z]
    band = plan.COURTYARD.spanning(Z, facade, facade + 0.12).spanning(Y, 4.72, 4.96)
    model.box(LIMESTONE, band)
    tower = plan.TOWER.box
    for y in (10.6, 13.3):
        model.box(
            LIMESTONE,
            Box.standing(
                replaced(tower.base, Y, y), tower.size[X] + 0.3, 0.25, tower.size[Z] + 0.3
            ),
        )
