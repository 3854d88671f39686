"""The glass in the windows and in the heads of the gallery's arches."""

from . import plan, shell
from .geometry import Box, Vec, Y, along_wall, direction, replaced
from .materials import DARK_OAK, GLASS, IRON, SKY, SOOT, STAINED_GLASS, TIMBER
from .plan import Kind, Opening
from .shapes import Model


def glaze(model: Model, opening: Opening) -> None:
    """Give an opening its glass, if it has any."""
    if opening.kind is Kind.WINDOW:
        _clear_window(model, opening)
    elif opening.kind is Kind.STAINED_WINDOW:
        _stained_window(model, opening)
    elif opening.kind is Kind.ARCADE and opening.box.low[Y] > plan.UPPER_FLOOR:
        _roses(model, opening, opening.box.base)
        _bar(model, opening, opening.box.low[Y])


def _slice(opening: Opening, half_depth: float) -> Box:
    """The part of an opening that is near its glass."""
    depth = opening.box.base[opening.axis]
    return opening.box.spanning(opening.axis, depth - half_depth, depth + half_depth)


def _clear_window(model: Model, opening: Opening) -> None:
    box, axis = opening.box, opening.axis
    model.polygon(GLASS, shell.outline(opening, box.base[axis]), direction(axis, 1), SKY)
    along = along_wall(axis)
    mullion = _slice(opening, 0.04).spanning(along, box.base[along] - 0.04, box.base[along] + 0.04)
    model.box(TIMBER, mullion, DARK_OAK)
    spring = box.high[Y] - opening.width / 2 if opening.arched else box.low[Y] + 1.1
    model.box(TIMBER, _slice(opening, 0.03).spanning(Y, spring - 0.07, spring), DARK_OAK)


def _stained_window(model: Model, opening: Opening) -> None:
    """A column of roses, down from the one that fills the head, with a bar under each."""
    box, width = opening.box, opening.width
    _roses(model, opening, replaced(box.base, Y, box.high[Y] - width / 2))
    for row in range(1, int(box.size[Y] / width) + 1):
        _bar(model, opening, box.high[Y] - row * width)


def _roses(model: Model, opening: Opening, centre: Vec) -> None:
    """Stained glass whose pattern is as wide as the opening, with a rose at `centre`."""
    outline = shell.outline(opening, centre[opening.axis])
    model.polygon(STAINED_GLASS, outline, direction(opening.axis, 1))
    model.faces[-1].mapping = (centre, opening.width)


def _bar(model: Model, opening: Opening, y: float) -> None:
    model.box(IRON, _slice(opening, 0.025).spanning(Y, y - 0.025, y + 0.025), SOOT)
