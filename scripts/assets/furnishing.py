"""What gives each room its character."""

from collections.abc import Callable, Sequence
from functools import partial

from . import furniture, kit, plan, stairs
from .furniture import footprint, wall_spots
from .geometry import WALL_SIDES, Box, Vec, X, Y, Z, add, along_wall, replaced, spread
from .materials import CLOTH, CREAM, CRIMSON, GOLD, INDIGO, IRON, LIMESTONE, MOSS, SOOT
from .placement import Site
from .shapes import Model

BOOKS = ("book_row",) * 7 + ("book_stack",)
STUDY = ("book_stack", "book_stack", "candlestick", "bottle")
FEAST = ("bottle", "bottle", "vase", "candlestick")
CROCKERY = ("vase", "vase", "bottle")
TREASURE = ("candlestick", "candlestick", "vase", "book_stack")


def _long_sides(room: Box) -> list[furniture.Side]:
    return [side for side in WALL_SIDES if side[0] != room.long_axis]


def _shelve(site: Site, room: Box, rows: int, wares: Sequence[str], most: int) -> None:
    """Put up to `most` cases against the walls."""
    spots = [
        s
        for s in wall_spots(room, 3.05, 0.31)
        if site.is_free(footprint(s[0], s[1][0], 0.4, 3, 2.2))
    ]
    for spot, side in site.random.sample(spots, min(most, len(spots))):
        furniture.shelves(site, spot, side, rows, wares)


def _tables(site: Site, room: Box, inset: float, length: float, wares: Sequence[str]) -> None:
    for spot, (axis, _) in wall_spots(room, length + 1.2, inset, _long_sides(room)):
        furniture.table_with_stools(site, room, footprint(spot, axis, 0.95, length, 0.78), wares)


def _banners(site: Site, room: Box, top: float, length: float, spacing: float) -> None:
    for i, (spot, side) in enumerate(wall_spots(room, spacing, 0, _long_sides(room))):
        furniture.banner(site, add(spot, (0, top, 0)), side, length, (CRIMSON, INDIGO)[i % 2])


def _runner(site: Site, room: Box, tint: Vec) -> None:
    across = along_wall(room.long_axis)
    middle = room.base[across]
    furniture.carpet(
        site, room.grown(-1, 0, -1).spanning(across, middle - 0.85, middle + 0.85), tint
    )


def _benches(site: Site, room: Box, spacing: float, sides: Sequence[furniture.Side]) -> None:
    for spot, (axis, _) in wall_spots(room, spacing, 0.35, sides):
        furniture.table(site, footprint(spot, axis, 0.42, 2.4, 0.45))


def _dining_hall(site: Site, room: Box) -> None:
    _tables(site, room, room.size[Z] / 4, 3.4, FEAST)
    _banners(site, room, min(5.6, room.size[Y] - 0.7), room.size[Y] * 0.33, 3.0)
    _runner(
        site,
        room.spanning(X, -stairs.OPEN_SIDE, room.high[X]) if room.size[Y] > 8 else room,
        CRIMSON,
    )
    furniture.stores(site, room, ("amphora", "barrel", "potted_shrub"), spacing=2.4)


def _library(site: Site, room: Box) -> None:
    _shelve(site, room, 6, BOOKS, 14)
    for x in (23.0, 31.7):
        for z in (-31.2, -25.2):
            furniture.table_with_stools(
                site, room, Box.standing((x + 0.8 * (x < 25), 0, z), 3.0, 0.78, 1.0), STUDY
            )
    _runner(site, room, INDIGO)
    furniture.stores(site, room, ("potted_shrub",), spacing=2.0)


def _study(site: Site, room: Box) -> None:
    _shelve(site, room, 5, BOOKS, 4)
    _tables(site, room, 2.1, 2.0, STUDY)


def _chapel(site: Site, room: Box) -> None:
    middle, north = room.base[X], room.low[Z]
    dais = room.spanning(Z, north, north + 4.5).spanning(Y, 0, 0.16)
    altar = Box.standing((middle, 0.16, north + 2), 3.2, 1.0, 1.1)
    site.model.box(LIMESTONE, dais, CREAM)
    site.model.box(LIMESTONE, altar)
    site.model.box(CLOTH, altar.grown(-0.9, 0, 0.02).spanning(Y, 0.4, 1.175), CRIMSON)
    site.model.box(IRON, Box.standing(add(altar.base, (0, 1.015, -0.3)), 0.1, 1.5, 0.1), GOLD)
    site.model.box(IRON, Box.standing(add(altar.base, (0, 2.0, -0.3)), 0.8, 0.1, 0.08), GOLD)
    site.reserve(dais)
    for side in (-1, 1):
        for x in (1.05, 1.3):
            site.put("candlestick", add(altar.base, (side * x, 1, 0)), room, size=1.5)
        for x in spread(2.2, 6.0, 0.5):
            site.put("candlestick", (middle + side * x, 0.16, north + 3.8), room, size=2.8)
        for z in spread(north + 6, -16.8, 1.9):
            pew = Box.standing((middle + side * 3.3, 0, z), 4.0, 0.45, 0.42)
            if furniture.table(site, pew):
                furniture.stock(site, pew.spanning(Y, 0.45, 1), ("book_stack",), 1.3)
    furniture.carpet(
        site, room.spanning(X, middle - 1, middle + 1).spanning(Z, north + 4.5, -10), CRIMSON
    )
    _banners(site, room.spanning(Z, north + 1, room.high[Z] - 1.3), 8.2, 4.2, 2.6)
    furniture.stores(site, room, ("potted_shrub", "amphora"), spacing=2.6)


def _gallery(
    site: Site, room: Box, sides: Sequence[furniture.Side] = WALL_SIDES, spacing: float = 2.9
) -> None:
    for i, (spot, side) in enumerate(wall_spots(room, spacing, 0.5, sides)):
        furniture.pedestal(site, room, spot, side, "vase" if i % 3 == 2 else "bust")
    _runner(site, room, INDIGO)


def _upper_gallery(site: Site, room: Box) -> None:
    _gallery(site, room, [(Z, -1)], 3.3)
    for spot, _ in wall_spots(room, 2.1, 0.45, [(Z, 1)]):
        site.put("potted_shrub", spot, room)


def _meeting_room(site: Site, room: Box) -> None:
    _benches(site, room, 3.2, _long_sides(room))
    _banners(site, room, 4.9, 1.8, 3.0)
    _runner(site, room, MOSS)
    furniture.stores(site, room, ("potted_shrub", "amphora"), spacing=1.3)


def _dormitory(site: Site, room: Box) -> None:
    for i, (spot, side) in enumerate(wall_spots(room, 3.0, 1.22, _long_sides(room))):
        furniture.bed(site, spot, side, (CRIMSON, MOSS, INDIGO)[i % 3])
    furniture.stores(site, room, ("stool", "crate", "stool"), spacing=1.3)


def _workroom(
    site: Site, room: Box, wares: Sequence[str], goods: Sequence[str], cases: int
) -> None:
    _shelve(site, room, 4, wares, cases)
    furniture.table_with_stools(
        site, room, footprint(room.base, along_wall(room.long_axis), 1, 3.6, 0.85), wares
    )
    furniture.stores(site, room, goods)


def _cloister(site: Site, room: Box) -> None:
    across = along_wall(room.long_axis)
    outer = [(across, 1 if room.base[across] > 0 else -1)]
    _benches(site, room, 8.0, outer)
    for spot, _ in wall_spots(room, 1.5, 0.5, outer):
        site.put(
            site.random.choice(("potted_shrub", "potted_shrub", "amphora")), spot, room, size=1.15
        )


def _corridor(site: Site, room: Box) -> None:
    _banners(site, room.grown(*((-3, 0, 0) if room.long_axis == X else (0, 0, -1))), 3.5, 1.7, 9.0)
    furniture.stores(site, room, ("amphora", "crate", "barrel", "stool"), spacing=2.0)


SCHEMES: dict[str, Callable[[Site, Box], None]] = {
    "great hall": _dining_hall,
    "refectory": _dining_hall,
    "stair hall": partial(furniture.stores, goods=("potted_shrub", "amphora"), spacing=1.2),
    "upper gallery": _upper_gallery,
    "sculpture gallery": _gallery,
    "chapel": _chapel,
    "library": _library,
    "map room": _study,
    "scriptorium": _study,
    "chapter house": _meeting_room,
    "vestibule": _meeting_room,
    "dormitory": _dormitory,
    "kitchen": partial(_workroom, wares=CROCKERY, goods=("barrel", "crate", "amphora"), cases=3),
    "buttery": partial(_workroom, wares=("bottle", "bottle", "vase"), goods=("barrel",), cases=4),
    "treasury": partial(_workroom, wares=TREASURE, goods=("crate",), cases=3),
    "apothecary": partial(
        _workroom, wares=("bottle", "bottle", "vase"), goods=("potted_shrub",), cases=5
    ),
    "pottery": partial(_workroom, wares=("vase",), goods=("amphora",), cases=5),
    "wine store": partial(furniture.stores, goods=("barrel",), rows=2),
    "granary": partial(furniture.stores, goods=("crate", "crate", "barrel"), rows=2),
    "oil store": partial(furniture.stores, goods=("amphora",), rows=2, spacing=0.58),
    "cloister": _cloister,
    "corridor": _corridor,
}


def furnish(site: Site) -> None:
    """Furnish each room by its name, or by its kind if it is one arm of a passage."""
    for room in plan.ROOMS:
        scheme = SCHEMES.get(room.name) or SCHEMES[room.name.split()[-1]]
        scheme(site, room.box)


def hang_lamps(model: Model) -> list[Vec]:
    """Add rods for one or two lanterns in each room, and return where their flames are."""
    lamps = []
    for room in plan.ROOMS:
        box, along = room.box, room.box.long_axis
        height = box.low[Y] + max(3.0, box.size[Y] * 0.55)
        for centre in spread(
            box.low[along], box.high[along], box.size[along] / (2 if box.size[along] > 12 else 1)
        ):
            flame = replaced(replaced(box.base, along, centre), Y, height)
            while any(shaft.grown(0.2, 9, 0.2).contains(flame) for shaft in plan.SKYLIGHTS):
                flame = replaced(flame, along, flame[along] + 0.5)
            rod = [(0.018, kit.LANTERN_TOP - 0.04), (0.018, box.high[Y] - height)]
            model.lathe(IRON, flame, rod, 3, SOOT)
            lamps.append(flame)
    return lamps
