"""Models as lists of convex faces, and the shapes that they are made of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from .geometry import SIDES, Box, Vec, add, area_vector, dot, edges, scale, unit
from .materials import WHITE, Material

Profile = Sequence[tuple[float, float]]
"""Radius and height pairs, with the solid on the left: upwards for an outer surface."""

CREASE_COSINE = math.cos(math.radians(55))


@dataclass
class Face:
    """A convex polygon, counter-clockwise from the front; smooth if it has `normals`."""

    material: Material
    points: list[Vec]
    tint: Vec = WHITE
    normals: list[Vec] | None = None
    mapping: tuple[Vec, float] | None = None
    """Where its texture starts and the size of a tile, if not the material's own."""

    @property
    def normal(self) -> Vec:
        return unit(area_vector(self.points))


@dataclass
class Model:
    """A growing list of faces."""

    faces: list[Face] = field(default_factory=list)

    def by_material(self) -> dict[str, list[Face]]:
        groups: dict[str, list[Face]] = {}
        for face in self.faces:
            groups.setdefault(face.material.name, []).append(face)
        return groups

    def polygon(
        self, material: Material, points: list[Vec], facing: Vec, tint: Vec = WHITE
    ) -> None:
        """Add a polygon, wound so that its front is towards `facing`."""
        flipped = dot(area_vector(points), facing) < 0
        self.faces.append(Face(material, points[::-1] if flipped else points, tint))

    def box(self, material: Material, box: Box, tint: Vec = WHITE) -> None:
        self.faces += [Face(material, box.face(axis, sign), tint) for axis, sign in SIDES]

    def prism(self, material: Material, outline: list[Vec], sweep: Vec, tint: Vec = WHITE) -> None:
        """Add the solid that a convex outline sweeps out."""
        if dot(area_vector(outline), sweep) < 0:
            outline = outline[::-1]
        sides = [[a, b, add(b, sweep), add(a, sweep)] for a, b in edges(outline)]
        for points in (outline[::-1], [add(p, sweep) for p in outline], *sides):
            self.faces.append(Face(material, points, tint))

    def lathe(
        self,
        material: Material,
        base: Vec,
        profile: Profile,
        sides: int,
        tint: Vec = WHITE,
        stretch: Vec = (1, 1, 1),
    ) -> None:
        """Add a surface of revolution about the vertical, smooth except at sharp turns."""

        def turned(radius: float, y: float, side: int, by: Vec) -> Vec:
            angle = math.tau * (side % sides + 0.5) / sides
            return (radius * math.sin(angle) * by[0], y * by[1], radius * math.cos(angle) * by[2])

        inverse = (1 / stretch[0], 1 / stretch[1], 1 / stretch[2])
        slopes = [unit((y1 - y0, r0 - r1, 0)) for (r0, y0), (r1, y1) in pairwise(profile)]
        for band, slope in enumerate(slopes):
            neighbours = slopes[max(band - 1, 0)], slopes[min(band + 1, len(slopes) - 1)]
            ends = [add(slope, n) if dot(slope, n) > CREASE_COSINE else slope for n in neighbours]
            for side in range(sides):
                points, normals = [], []
                for end, step in ((0, 0), (0, 1), (1, 1), (1, 0)):
                    radius, y = profile[band + end]
                    if radius > 0 or step == 0:  # A pole has one corner, not two.
                        points.append(add(base, turned(radius, y, side + step, stretch)))
                        normals.append(
                            unit(turned(ends[end][0], ends[end][1], side + step, inverse))
                        )
                self.faces.append(Face(material, points, tint, normals))

    def ball(
        self, material: Material, centre: Vec, radii: Vec, sides: int, tint: Vec = WHITE
    ) -> None:
        bands = max(2, sides * 2 // 3)
        angles = [math.pi * i / bands for i in range(bands + 1)]
        profile = [(round(math.sin(a), 9), -math.cos(a)) for a in angles]
        self.lathe(material, centre, profile, sides, tint, radii)


def ring(centre: Vec, radius: float, count: int, phase: float = 0) -> list[Vec]:
    """Points spaced evenly round a horizontal circle."""
    angles = (phase + math.tau * i / count for i in range(count))
    return [add(centre, scale((math.sin(a), 0, math.cos(a)), radius)) for a in angles]
