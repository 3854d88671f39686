"""The courtyard's fountain, lawns, trees and flowers."""

import math
from itertools import product

from . import furniture, plan, route
from .geometry import UP, Box, Vec, Y, add, edges, lerp, on_wall, spread
from .materials import (
    CREAM,
    DARK_OAK,
    FLAGSTONES,
    FOLIAGE,
    GRASS,
    LIMESTONE,
    SPRAY,
    TIMBER,
    WATER,
    colour,
)
from .placement import Site
from .shapes import Model, ring

PATH, LAWN_EDGE, PLAZA = 1.4, 10.6, 6.6
LAWN_HEIGHT = 0.06


def _streams(model: Model, lip: tuple[float, float], throw: float, bottom: float) -> None:
    """Ribbons of water that leave a bowl's lip, given as radius and height, and fall in arcs."""
    (radius, top), steps, sides = lip, 5, 70
    times = [step / steps for step in range(steps, -1, -1)]
    arc = [(radius + throw * t, top + (bottom - top) * t * t) for t in times]
    veil = Model()
    veil.lathe(SPRAY, (0, 0, 0), arc, sides)
    model.faces += veil.faces[2::5]


def _water(model: Model) -> None:
    """The pool, the two bowls, and what spills from each into the next."""
    pool, lower, upper = plan.POOL_CENTRE[Y], 1.77, 2.715
    for radius, y, sides in ((plan.POOL_RADIUS, pool, 20), (1.16, lower, 14), (0.65, upper, 14)):
        model.polygon(WATER, ring((0, y, 0), radius, sides, math.pi / sides), UP)
    _streams(model, (0.64, upper + 0.01), 0.3, lower)
    _streams(model, (1.24, lower + 0.02), 0.55, pool)


def _fountain(site: Site) -> None:
    model, radius = site.model, plan.POOL_RADIUS
    # The basin's inner face is within the pool's radius, so that the water's edge is hidden.
    rim = [
        (0.75, 0),
        (0.75, 0.12),
        (0.33, 0.125),
        (0.28, 0.52),
        (0.4, 0.58),
        (0.38, 0.68),
        (-0.05, 0.68),
        (-0.04, 0.15),
    ]
    model.lathe(LIMESTONE, (0, 0, 0), [(radius + out, y) for out, y in rim], 20, CREAM)
    model.lathe(LIMESTONE, (0, 0, 0), [(radius - 0.04, 0.15), (0, 0.15)], 20, colour(0x68B0B4))
    bowls = [
        (0.6, 0.15), (0.5, 0.65), (0.26, 0.85), (0.3, 1.25), (1.05, 1.5), (1.3, 1.78), (1.18, 1.78),
        (0.24, 1.62), (0.14, 2.35), (0.52, 2.52), (0.68, 2.72), (0.12, 2.66), (0.08, 2.95),
        (0.19, 3.12), (0, 3.45),
    ]  # fmt: skip
    model.lathe(LIMESTONE, (0, 0, 0), bowls, 14)
    _water(model)
    for corner in ring((0, 0, 0), radius + 1.25, 12, math.pi / 12):
        site.put("potted_shrub", corner, plan.COURTYARD, size=0.8)


def _cypress(site: Site, base: Vec, height: float) -> None:
    site.model.lathe(TIMBER, base, [(0.13, 0), (0.1, 0.7)], 5, DARK_OAK)
    outline = [
        (0, 0.06),
        (0.075, 0.1),
        (0.108, 0.22),
        (0.11, 0.38),
        (0.088, 0.58),
        (0.052, 0.8),
        (0, 1),
    ]
    site.model.lathe(FOLIAGE, base, [(r * height, y * height) for r, y in outline], 8)
    site.reserve(Box.standing(base, height * 0.2, height, height * 0.2))


def _lawn(site: Site, east: int, south: int) -> None:
    """One quarter of the garden: a kerbed lawn, edged with flowers."""
    corners = [
        (PATH, PLAZA - PATH),
        (PATH, LAWN_EDGE),
        (LAWN_EDGE, LAWN_EDGE),
        (LAWN_EDGE, PATH),
        (PLAZA - PATH, PATH),
    ]
    outline: list[Vec] = [(east * x, LAWN_HEIGHT, south * z) for x, z in corners]
    middle: Vec = (east * 6.2, LAWN_HEIGHT, south * 6.2)
    site.model.polygon(GRASS, [lerp(p, middle, 0.04) for p in outline], UP)
    site.model.prism(LIMESTONE, outline, (0, -LAWN_HEIGHT, 0), CREAM)
    # The tour sets out across the south-west lawn, where a tree would block the view.
    if (east, south) != (-1, 1):
        _cypress(site, (east * 8.2, LAWN_HEIGHT, south * 8.2), site.random.uniform(6.4, 7.6))
    for inset in (0.11, 0.21):
        for a, b in edges([lerp(p, middle, inset) for p in outline]):
            length = math.dist(a, b)
            for distance in spread(0, length, 0.56):
                site.put(
                    "flowers", lerp(a, b, distance / length), plan.COURTYARD, size=1.25 - inset
                )
    for x, z in ((4.6, 7.6), (7.6, 4.6)):
        centre = (east * x, LAWN_HEIGHT, south * z)
        bounds = Box.standing(centre, 1.2, 1.0, 1.2)
        if site.is_free(bounds):
            site.model.ball(FOLIAGE, add(centre, (0, 0.42, 0)), (0.6, 0.55, 0.6), 9)
            site.reserve(bounds)


def _stepping_stones(site: Site) -> None:
    """A path over the lawn, under the first stretch of the tour."""
    for t in spread(0.08, 0.92, 0.105):
        centre = add(lerp(route.START, route.CORNERS[0], t), (0, LAWN_HEIGHT + 0.02, 0))
        outline = ring(centre, site.random.uniform(0.36, 0.43), 7, site.random.random())
        site.model.polygon(FLAGSTONES, outline, UP)


def _parapet_pots(site: Site, arcade: plan.Arcade) -> None:
    """Flowers and pots under the arches, except where they are walked through."""
    upstairs = arcade.parapet > plan.UPPER_FLOOR
    for bay, centre in enumerate(arcade.centres):
        if upstairs or bay % 3:
            row = (
                [(-0.26, "flowers"), (0.26, "flowers")]
                if upstairs
                else [(-0.75, "vase"), (0, "potted_shrub"), (0.75, "vase")]
            )
            for offset, mesh in row:
                at = on_wall(arcade.axis, arcade.wall, centre + offset, arcade.parapet)
                site.put(mesh, at, Box.standing(at, 0.8, 1.6, 0.8).grown(0, 0.01, 0))


def plant(site: Site) -> None:
    """Lay out the whole courtyard."""
    _fountain(site)
    _stepping_stones(site)
    for east, south in product((-1, 1), repeat=2):
        _lawn(site, east, south)
    for arcade in plan.ARCADES:
        _parapet_pots(site, arcade)
    for spot, (axis, _) in furniture.wall_spots(plan.COURTYARD, 12.0, 0.4):
        furniture.table(site, furniture.footprint(spot, axis, 0.42, 2.2, 0.42))
