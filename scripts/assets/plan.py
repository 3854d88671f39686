"""The monastery's plan: solid blocks, less the rooms and openings that hollow them out.

Extents are given between the centre lines of walls, as (west, east, north, south).
"""

from dataclasses import dataclass
from enum import Enum, auto

from .geometry import Box, Vec, X, Y, Z, along_wall, on_wall, spread
from .materials import (
    ASHLAR,
    CHEQUER,
    CREAM,
    FLAGSTONES,
    OCHRE,
    PLANKS,
    PLASTER,
    ROSE,
    SAGE,
    SKY,
    WHITE,
    Material,
)

Extent = tuple[float, float, float, float]

HALF_WALL = 0.3
COURT = 13.0
CLOISTER = 17.5
CLOISTER_EAVE = 5.0
WING_EAVE = 7.0
UPPER_FLOOR = 5.1
DOOR_WIDTH, DOOR_HEIGHT = 1.6, 2.7
DOOR_OVERLAP = 0.02
POOL_CENTRE: Vec = (0, 0.5, 0)
POOL_RADIUS = 2.6


def _volume(extent: Extent, bottom: float, top: float, margin: float) -> Box:
    west, east, north, south = extent
    return Box((west, bottom, north), (east, top, south)).grown(margin, 0, margin)


class Roof(Enum):
    HIPPED = auto()
    GABLED = auto()
    LEAN_TO = auto()


@dataclass(frozen=True)
class Block:
    """A mass of masonry up to its eaves."""

    box: Box
    roof: Roof
    pitch: float


def _block(extent: Extent, eave: float, roof: Roof = Roof.HIPPED, pitch: float = 0.5) -> Block:
    return Block(_volume(extent, 0, eave, HALF_WALL), roof, pitch)


TOWER = _block((17.5, 26, -21.5, -13), 18.4, pitch=1.0)
BLOCKS = [
    TOWER,
    _block((-31, -17.5, -35, -8), 12.5, Roof.GABLED, 0.65),
    _block((-17.5, 17.5, -28, -13), 9.8, pitch=0.62),
    _block((17.5, 35, -35, -21.5), 8.4),
    _block((-35, 35, 17.5, 35), WING_EAVE),
    _block((17.5, 35, -21.5, 35), WING_EAVE),
    _block((-35, -17.5, -8, 35), WING_EAVE),
    _block((-17.5, 17.5, -35, -28), 5.0, pitch=0.35),
    _block((-17.5, 17.5, 13, 17.5), CLOISTER_EAVE, Roof.LEAN_TO),
    _block((13, 17.5, -13, 17.5), CLOISTER_EAVE, Roof.LEAN_TO),
    _block((-17.5, -13, -13, 17.5), CLOISTER_EAVE, Roof.LEAN_TO),
]
COURTYARD = _volume((-COURT, COURT, -COURT, COURT), 0, CLOISTER_EAVE - 0.6, -HALF_WALL)


@dataclass(frozen=True)
class Room:
    """A roofed space and its finishes."""

    name: str
    box: Box
    floor: Material
    tint: Vec

    @property
    def walls(self) -> Material:
        """Rooms without a colour are left in bare stone."""
        return ASHLAR if self.tint == WHITE else PLASTER


def _room(
    name: str, extent: Extent, top: float, floor: Material, tint: Vec, bottom: float = 0
) -> Room:
    return Room(name, _volume(extent, bottom, top, -HALF_WALL), floor, tint)


# A passage that turns a corner is several rooms; an arm ends 0.6 m late to meet the next.
ROOMS = [
    _room("great hall", (-17.5, 8, -28, -17.5), 9, FLAGSTONES, WHITE),
    _room("stair hall", (8, 17.5, -28, -17.5), 9, CHEQUER, CREAM),
    _room("upper gallery", (-17.5, 17.5, -17.5, -13), 9, PLANKS, ROSE, UPPER_FLOOR),
    _room("kitchen", (-17.5, 0, -35, -28), 4.3, FLAGSTONES, CREAM),
    _room("buttery", (0, 17.5, -35, -28), 4.3, FLAGSTONES, OCHRE),
    _room("chapel", (-31, -17.5, -35, -8), 11.5, CHEQUER, WHITE),
    _room("treasury", (17.5, 26, -21.5, -13), 4.5, CHEQUER, WHITE),
    _room("library", (17.5, 35, -35, -21.5), 7.4, PLANKS, SAGE),
    _room("map room", (26, 35, -21.5, -13), 5, PLANKS, SKY),
    _room("scriptorium", (17.5, 26, -13, 2), 5, PLANKS, CREAM),
    _room("chapter house", (17.5, 26, 2, 17.5), 5.6, CHEQUER, OCHRE),
    _room("apothecary", (29.5, 35, -13, 6), 4.3, FLAGSTONES, SAGE),
    _room("wine store", (29.5, 35, 6, 29.5), 4.3, FLAGSTONES, WHITE),
    _room("sculpture gallery", (5, 26, 17.5, 26), 5.6, CHEQUER, ROSE),
    _room("vestibule", (-5, 5, 17.5, 26), 5.6, FLAGSTONES, WHITE),
    _room("refectory", (-26, -5, 17.5, 26), 5.6, FLAGSTONES, OCHRE),
    _room("pottery", (0, 35, 29.5, 35), 4.3, FLAGSTONES, ROSE),
    _room("granary", (-35, 0, 29.5, 35), 4.3, PLANKS, CREAM),
    _room("dormitory", (-26, -17.5, -8, 17.5), 5, PLANKS, SKY),
    _room("oil store", (-35, -29.5, -8, 29.5), 4.3, FLAGSTONES, WHITE),
    _room("south corridor", (-29.5, 29.5, 26, 29.5), 4.3, FLAGSTONES, CREAM),
    _room("east corridor", (26, 29.5, -13, 26.6), 4.3, FLAGSTONES, CREAM),
    _room("west corridor", (-29.5, -26, -8, 26.6), 4.3, FLAGSTONES, CREAM),
    _room("north cloister", (-17.5, 17.5, -17.5, -13), 4.5, FLAGSTONES, OCHRE),
    _room("south cloister", (-17.5, 17.5, 13, 17.5), 4.5, FLAGSTONES, OCHRE),
    _room("east cloister", (13, 17.5, -13.6, 13.6), 4.5, FLAGSTONES, OCHRE),
    _room("west cloister", (-17.5, -13, -13.6, 13.6), 4.5, FLAGSTONES, OCHRE),
]


class Kind(Enum):
    """What an opening holds."""

    DOOR = auto()
    ARCHWAY = auto()
    WINDOW = auto()
    STAINED_WINDOW = auto()
    BELFRY = auto()
    ARCADE = auto()
    GAP = auto()


@dataclass(frozen=True)
class Opening:
    """A hole through a wall that faces `axis`. An arch is a half circle within the box."""

    kind: Kind
    axis: int
    box: Box
    arched: bool

    @property
    def width(self) -> float:
        return self.box.size[along_wall(self.axis)]


def _openings(
    kind: Kind,
    axis: int,
    wall: float,
    centres: list[float],
    width: float,
    heights: tuple[float, float],
) -> list[Opening]:
    arched = kind not in (Kind.DOOR, Kind.GAP) and heights[1] > 3.6
    corners = [
        (
            on_wall(axis, wall - HALF_WALL, centre - width / 2, heights[0]),
            on_wall(axis, wall + HALF_WALL, centre + width / 2, heights[1]),
        )
        for centre in centres
    ]
    return [Opening(kind, axis, Box.around(*pair), arched) for pair in corners]


def _doors(axis: int, wall: float, *centres: float, floor: float = 0) -> list[Opening]:
    return _openings(Kind.DOOR, axis, wall, list(centres), DOOR_WIDTH, (floor, floor + DOOR_HEIGHT))


def _archways(axis: int, wall: float, *centres: float) -> list[Opening]:
    return _openings(Kind.ARCHWAY, axis, wall, list(centres), 2.2, (0, 3.7))


def _windows(axis: int, wall: float, *centres: float, kind: Kind = Kind.WINDOW) -> list[Opening]:
    return _openings(kind, axis, wall, list(centres), 1.5, (1.0, DOOR_HEIGHT))


@dataclass(frozen=True)
class Arcade:
    """A row of arches on columns, which stand on a parapet."""

    axis: int
    wall: float
    bays: int
    parapet: float
    spring: float
    pier: float

    LENGTH = 23.8

    @property
    def centres(self) -> list[float]:
        return spread(-self.LENGTH / 2, self.LENGTH / 2, self.LENGTH / self.bays)

    def openings(self) -> list[Opening]:
        span = self.LENGTH / self.bays - self.pier
        axis, wall, centres = self.axis, self.wall, self.centres
        result = _openings(
            Kind.GAP, axis, wall, [0], self.LENGTH - self.pier, (self.parapet, self.spring)
        )
        result += _openings(
            Kind.ARCADE, axis, wall, centres, span, (self.spring, self.spring + span / 2)
        )
        if self.parapet < UPPER_FLOOR:
            result += _openings(Kind.GAP, axis, wall, centres[::3], span - 0.3, (0, self.parapet))
        return result


ARCADES = [
    *(Arcade(axis, wall, 7, 0.45, 2.7, 0.5) for axis in (X, Z) for wall in (-COURT, COURT)),
    Arcade(Z, -COURT, 11, 6.0, 7.7, 0.44),
]

OPENINGS = [
    *(opening for arcade in ARCADES for opening in arcade.openings()),
    # From the cloister.
    *_doors(Z, -CLOISTER, -4, 10),
    *_doors(Z, -CLOISTER, -15.9, 15.9, floor=UPPER_FLOOR),
    *_doors(X, CLOISTER, -15.25, -5.5, 9.75),
    *_doors(X, -CLOISTER, -15.25, 4.75),
    *_doors(Z, CLOISTER, -11, 11),
    *_archways(Z, CLOISTER, 0),
    *_windows(X, CLOISTER, -10, -1, 14, kind=Kind.STAINED_WINDOW),
    *_windows(X, -CLOISTER, -2, 11.5, kind=Kind.STAINED_WINDOW),
    # From room to room.
    *_doors(X, 8, -22.75),
    *_doors(Z, -28, -7, 5),
    *_doors(X, 0, -31.5),
    *_doors(X, CLOISTER, -31.5),
    *_archways(Z, -21.5, 28.5),
    *_doors(Z, -13, 27.75),
    *_doors(X, 26, -5.5, 21.75),
    *_archways(Z, 2, 21.75),
    *_doors(Z, CLOISTER, -21.75, 21.75),
    *_archways(X, 5, 21.75),
    *_doors(X, -5, 21.75),
    *_archways(Z, 26, 0),
    *_doors(Z, -8, -27.75, -21.75),
    *_doors(X, -26, 4.75),
    *_doors(X, 29.5, -2, 15),
    *_doors(X, -29.5, 12),
    *_doors(Z, 29.5, -15, 15),
    # To the outside.
    *_windows(X, 35, -17.25, -4, 18),
    *_windows(X, -35, 3, 18),
    *_windows(Z, 35, -25, -9, 9, 25),
    *_windows(Z, -35, -9, 9),
    *_openings(Kind.STAINED_WINDOW, Z, -28, [-7, 2, 12.75], 1.6, (6.0, 8.4)),
    *_openings(Kind.STAINED_WINDOW, X, 35, [-31.5, -25], 1.8, (3.4, 6.6)),
    *_openings(Kind.STAINED_WINDOW, Z, -35, [22, 30.5], 1.8, (3.4, 6.6)),
    *_openings(Kind.STAINED_WINDOW, X, -31, [-30.5, -24.5, -18.5, -12.5], 1.8, (3.0, 9.6)),
    *_openings(Kind.STAINED_WINDOW, Z, -35, [-27.5, -24.25, -21], 1.8, (3.0, 9.6)),
    *_openings(Kind.BELFRY, Z, -13, [19.6, 21.75, 23.9], 1.4, (14.0, 17.2)),
    *_openings(Kind.BELFRY, X, 17.5, [-19.4, -17.25, -15.1], 1.4, (14.0, 17.2)),
]


def _skylight(x: float, z: float) -> Box:
    """A shaft from a room's ceiling to just above the ridge."""
    ceiling = next(room.box.high[Y] for room in ROOMS if room.box.contains((x, 1, z)))
    return Box.standing((x, ceiling, z), 2.2, 10.4 - ceiling, 2.2)


SKYLIGHTS = [
    _skylight(x, z)
    for x, z in [
        (21.75, -5.5),
        (21.75, 9.75),
        (-21.75, 4.75),
        (-13, 21.75),
        (0, 21.75),
        (13, 21.75),
    ]
]

SOLIDS = [block.box for block in BLOCKS] + [
    shaft.grown(0.2, 0, 0.2).spanning(Y, WING_EAVE, shaft.high[Y]) for shaft in SKYLIGHTS
]
VOIDS = [room.box for room in ROOMS] + [opening.box for opening in OPENINGS] + SKYLIGHTS
