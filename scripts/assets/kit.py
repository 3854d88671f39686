"""The props: small vertex-coloured models that stand on their origin and face +Z."""

import math
import random
from collections.abc import Callable

from . import plan
from .geometry import Box, Vec, X, Y, Z, add, lerp, scale
from .materials import CREAM, CRIMSON, GOLD, INDIGO, MOSS, SOOT, Material, colour
from .shapes import Model, ring

MATT = Material("matt", roughness=0.85)
GLAZED = Material("glazed", roughness=0.3)
ORIGIN: Vec = (0, 0, 0)
CLAY, OAK, PINE = colour(0xC0744A), colour(0x86593A), colour(0xBC9462)
LEAF, NEW_LEAF = colour(0x46703A), colour(0x7A9C48)
BINDINGS = [CRIMSON, INDIGO, MOSS, OAK, colour(0xB8884A), colour(0x683038)]
LANTERN_TOP = 0.4


def vase(model: Model) -> None:
    model.lathe(GLAZED, ORIGIN, [(0.055, 0), (0.06, 0.02), (0.11, 0.13)], 10, CREAM)
    model.lathe(GLAZED, ORIGIN, [(0.11, 0.13), (0.118, 0.18), (0.1, 0.23)], 10, colour(0x3F6EA6))
    model.lathe(GLAZED, ORIGIN, [(0.1, 0.23), (0.045, 0.29), (0.07, 0.35), (0, 0.29)], 10, CREAM)


def amphora(model: Model) -> None:
    model.lathe(MATT, ORIGIN, [(0.12, 0), (0.1, 0.05), (0.21, 0.28), (0.25, 0.48)], 10, CLAY)
    model.lathe(MATT, ORIGIN, [(0.25, 0.48), (0.245, 0.56)], 10, colour(0x6A3C2C))
    neck = [(0.245, 0.56), (0.19, 0.68), (0.08, 0.76), (0.08, 0.86), (0.12, 0.92), (0, 0.84)]
    model.lathe(MATT, ORIGIN, neck, 10, CLAY)
    for side in (-1, 1):
        model.box(MATT, Box.around((side * 0.07, 0.82, -0.02), (side * 0.2, 0.85, 0.02)), CLAY)
        model.box(MATT, Box.around((side * 0.17, 0.64, -0.02), (side * 0.2, 0.82, 0.02)), CLAY)


def barrel(model: Model) -> None:
    bands = [
        ([(0.28, 0), (0.315, 0.14)], OAK),
        ([(0.315, 0.14), (0.33, 0.2)], SOOT),
        ([(0.33, 0.2), (0.36, 0.45), (0.33, 0.7)], OAK),
        ([(0.33, 0.7), (0.315, 0.76)], SOOT),
        ([(0.315, 0.76), (0.28, 0.9), (0.25, 0.87)], OAK),
        ([(0.25, 0.87), (0, 0.875)], PINE),
    ]
    for profile, tint in bands:
        model.lathe(MATT, ORIGIN, profile, 12, tint)


def crate(model: Model) -> None:
    model.box(MATT, Box.standing((0, 0.02, 0), 0.56, 0.56, 0.56), PINE)
    for a in (-0.26, 0.26):
        for b in (-0.26, 0.26):
            model.box(MATT, Box.standing((a, 0, b), 0.08, 0.6, 0.08), OAK)
        for y in (0, 0.52):
            model.box(MATT, Box.standing((a, y, 0), 0.08, 0.08, 0.44), OAK)
            model.box(MATT, Box.standing((0, y, a), 0.44, 0.08, 0.08), OAK)


def book_stack(model: Model) -> None:
    for i, (shift, width) in enumerate([(0, 0.26), (0.01, 0.23), (-0.012, 0.21)]):
        y = i * 0.056
        model.box(MATT, Box.standing((shift, y + 0.008, 0), width - 0.014, 0.04, 0.166), CREAM)
        for cover in (0, 0.048):
            model.box(MATT, Box.standing((shift, y + cover, 0), width, 0.008, 0.18), BINDINGS[i])
        model.box(MATT, Box.standing((shift, y + 0.008, 0.0865), width, 0.04, 0.007), BINDINGS[i])


def book_row(model: Model) -> None:
    generator = random.Random(3)
    for i, tint in enumerate(BINDINGS):
        height, depth = generator.uniform(0.26, 0.36), generator.uniform(0.17, 0.22)
        x = (i - 2.5) * 0.058
        model.box(MATT, Box.standing((x, 0, 0), 0.054, height, depth), tint)
        model.box(MATT, Box.standing((x, height * 0.7, 0), 0.036, 0.03, depth + 0.008), GOLD)


def candlestick(model: Model) -> None:
    stem = [
        (0.07, 0),
        (0.02, 0.035),
        (0.014, 0.09),
        (0.028, 0.12),
        (0.014, 0.15),
        (0.048, 0.22),
        (0, 0.215),
    ]
    model.lathe(GLAZED, ORIGIN, stem, 8, GOLD)
    model.lathe(GLAZED, ORIGIN, [(0.017, 0.21), (0.017, 0.34), (0, 0.345)], 6, CREAM)
    model.ball(GLAZED, (0, 0.365, 0), (0.01, 0.024, 0.01), 4, colour(0xFFC860))


def stool(model: Model) -> None:
    model.lathe(
        MATT, ORIGIN, [(0, 0.4), (0.18, 0.4), (0.2, 0.43), (0.18, 0.46), (0, 0.46)], 10, PINE
    )
    for foot in ring(ORIGIN, 0.17, 3):
        model.prism(MATT, ring(foot, 0.025, 5), add(scale(foot, -0.35), (0, 0.42, 0)), OAK)


def potted_shrub(model: Model) -> None:
    model.lathe(
        MATT, ORIGIN, [(0.14, 0), (0.2, 0.28), (0.225, 0.29), (0.225, 0.34), (0, 0.3)], 10, CLAY
    )
    model.lathe(MATT, ORIGIN, [(0.025, 0.3), (0.02, 0.6)], 5, OAK)
    model.ball(MATT, (0, 0.8, 0), (0.22, 0.24, 0.22), 8, lerp(LEAF, NEW_LEAF, 0.6))
    for i, centre in enumerate(ring((0, 0.7, 0), 0.13, 5)):
        model.ball(
            MATT,
            add(centre, (0, i % 2 * 0.07, 0)),
            (0.16, 0.16, 0.16),
            6,
            lerp(LEAF, NEW_LEAF, i / 8),
        )
    for i, centre in enumerate(ring((0, 0.72, 0), 0.265, 5, 0.3)):
        model.ball(
            MATT, add(centre, (0, i % 3 * 0.05, 0)), (0.035, 0.035, 0.035), 5, colour(0xF09A28)
        )


def bottle(model: Model) -> None:
    body = [(0.05, 0), (0.06, 0.02), (0.06, 0.15), (0.045, 0.19), (0.018, 0.22), (0.02, 0.28)]
    model.lathe(GLAZED, ORIGIN, body, 9, colour(0x3C7458))
    model.lathe(GLAZED, ORIGIN, [(0.02, 0.28), (0.014, 0.31), (0, 0.31)], 9, PINE)


def bust(model: Model) -> None:
    marble = colour(0xEEE8DC)
    model.lathe(
        MATT, ORIGIN, [(0.12, 0), (0.12, 0.03), (0.06, 0.07), (0.07, 0.14)], 10, colour(0x70645A)
    )
    chest = [(0, 0.11), (0.12, 0.12), (0.22, 0.26), (0.21, 0.32), (0.08, 0.38), (0, 0.39)]
    model.lathe(MATT, ORIGIN, chest, 12, marble, (1, 1, 0.55))
    model.lathe(MATT, ORIGIN, [(0.055, 0.35), (0.045, 0.46)], 8, marble)
    model.ball(MATT, (0, 0.52, 0.015), (0.082, 0.112, 0.095), 10, marble)
    model.ball(MATT, (0, 0.565, -0.012), (0.094, 0.085, 0.102), 9, scale(marble, 0.8))
    model.ball(MATT, (0, 0.51, 0.106), (0.016, 0.03, 0.022), 5, marble)


def flowers(model: Model) -> None:
    generator = random.Random(5)
    petals = [colour(c) for c in (0x9474CC, 0xB490DC, 0xE888A4, 0xFAF0DC)]
    model.lathe(MATT, ORIGIN, [(0.13, 0), (0.2, 0.1), (0.15, 0.21), (0, 0.27)], 7, LEAF)
    for i in range(17):
        radius, angle = 0.045 * math.sqrt(i), 2.4 * i  # The golden angle spreads them evenly.
        height = 0.35 - 3.6 * radius**2 + generator.uniform(-0.03, 0.03)
        centre = (radius * math.sin(angle), height, radius * math.cos(angle))
        model.ball(MATT, centre, (0.03, 0.07, 0.03), 5, generator.choice(petals))


def door(model: Model) -> None:
    """A leaf hinged on the Y axis, which overlaps its doorway on every side."""
    width, top = plan.DOOR_WIDTH + 2 * plan.DOOR_OVERLAP, plan.DOOR_HEIGHT + plan.DOOR_OVERLAP
    model.box(MATT, Box((0, -plan.DOOR_OVERLAP, -0.035), (width, top, 0.035)), scale(OAK, 0.55))
    for i in range(6):
        board = Box.standing((0.04 + 0.26 * (i + 0.5), 0.03, 0), 0.24, top - 0.08, 0.09)
        model.box(MATT, board, lerp(OAK, PINE, 0.07 * (i * 2 % 5)))
    for y in (0.45, 2.1):
        model.box(MATT, Box((0.03, y, -0.057), (width - 0.3, y + 0.09, 0.057)), SOOT)
    model.ball(MATT, (width - 0.17, 1.15, 0), (0.05, 0.05, 0.1), 6, GOLD)


def lantern(model: Model) -> None:
    """An open cage whose origin is the flame, so that a light there shines out."""
    model.lathe(GLAZED, ORIGIN, [(0, -0.29), (0.05, -0.23), (0.13, -0.2), (0, -0.19)], 6, SOOT)
    model.lathe(
        GLAZED, ORIGIN, [(0, 0.19), (0.2, 0.18), (0.05, 0.32), (0, LANTERN_TOP + 0.04)], 6, SOOT
    )
    model.lathe(GLAZED, ORIGIN, [(0.025, -0.2), (0.025, -0.08), (0, -0.07)], 6, CREAM)
    for foot in ring((0, -0.205, 0), 0.115, 6, math.pi / 6):
        model.prism(GLAZED, ring(foot, 0.01, 3), (foot[X] * 0.5, 0.395, foot[Z] * 0.5), GOLD)


MAKERS: list[Callable[[Model], None]] = [
    vase, amphora, barrel, crate, book_stack, book_row, candlestick, stool, potted_shrub, bottle,
    bust, flowers, door, lantern,
]  # fmt: skip


def build() -> dict[str, Model]:
    """Every prop by name."""
    models = {maker.__name__: Model() for maker in MAKERS}
    for maker in MAKERS:
        maker(models[maker.__name__])
    return models


def bounds(model: Model, yaw: float, size: float) -> Box:
    """The box round a turned and scaled prop at the origin."""
    sin, cos = size * math.sin(yaw), size * math.cos(yaw)
    points = {p for face in model.faces for p in face.points}
    return Box.around(
        *((p[X] * cos + p[Z] * sin, p[Y] * size, p[Z] * cos - p[X] * sin) for p in points)
    )
