"""Writes where everything that is not part of the level goes."""

import json
import math
from pathlib import Path

from . import plan, stairs
from .geometry import Box, Vec, X, Z, add, rounded
from .placement import Prop
from .plan import Kind, Opening

DIGITS = 3


def _door(opening: Opening) -> dict[str, object]:
    """The closed pose of a leaf, hinged just inside a jamb."""
    reach = opening.width / 2 + plan.DOOR_OVERLAP
    to_hinge: Vec = (-reach, 0, 0) if opening.axis == Z else (0, 0, reach)
    yaw = 0.0 if opening.axis == Z else math.pi / 2
    return {"hinge": rounded(add(opening.box.base, to_hinge), DIGITS), "yaw": round(yaw, DIGITS)}


def _clear_of_stairs(room: Box) -> Box:
    """The part of a room beside its stair, which fills one end."""
    for stair in stairs.footprints():
        if stair.overlaps(room):
            if stair.base[X] > room.base[X]:
                return room.spanning(X, room.low[X], stair.low[X])
            return room.spanning(X, stair.high[X], room.high[X])
    return room


def write(path: Path, props: list[Prop], lamps: list[Vec], eyes: list[Vec]) -> None:
    """Write the layout as compact JSON."""
    spaces = [(room.name, _clear_of_stairs(room.box)) for room in plan.ROOMS]
    document = {
        "props": [
            {
                "mesh": p.mesh,
                "at": rounded(p.at, DIGITS),
                "yaw": round(p.yaw, DIGITS),
                "scale": round(p.scale, DIGITS),
            }
            for p in props
        ],
        "doors": [_door(opening) for opening in plan.OPENINGS if opening.kind is Kind.DOOR],
        "lamps": [rounded(lamp, DIGITS) for lamp in lamps],
        "route": [rounded(eye, DIGITS) for eye in eyes],
        "rooms": [{"name": name, "min": box.low, "max": box.high} for name, box in spaces],
        "pool": {"center": plan.POOL_CENTRE, "radius": plan.POOL_RADIUS},
    }
    path.write_text(json.dumps(document, separators=(",", ":")) + "\n", encoding="utf-8")
