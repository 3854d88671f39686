"""Repairs that make a model draw the same whatever the order of its faces."""

from collections import defaultdict
from dataclasses import replace

from .geometry import (
    EPSILON,
    Box,
    Vec,
    cross,
    dot,
    edges,
    replaced,
    rounded,
    scale,
    sub,
    subtract,
    unit,
)
from .shapes import Face, Model


def remove_coplanar_overlaps(faces: list[Face]) -> Model:
    """Cut from each flat face what earlier faces in its plane cover, whichever way they face."""
    result = Model()
    covered: dict[tuple[Vec, float], list[tuple[Box, Face]]] = defaultdict(list)
    for face in faces:
        if face.normals:
            result.faces.append(face)
            continue
        normal = max(face.normal, scale(face.normal, -1), key=lambda n: rounded(n, 4))
        earlier = covered[rounded(normal, 4), round(dot(normal, face.points[0]), 4)]
        bounds = Box.around(*face.points).grown(0.001, 0.001, 0.001)
        pieces = [face.points]
        for other_bounds, other in earlier:
            if pieces and bounds.overlaps(other_bounds):
                outward = [
                    (unit(cross(sub(b, a), other.normal)), a) for a, b in edges(other.points)
                ]
                prism = [(n, dot(n, a)) for n, a in outward]
                pieces = [rest for piece in pieces for rest in subtract(piece, prism)]
        earlier.append((bounds, face))
        result.faces += [replace(face, points=piece) for piece in pieces]
    return result


def close_t_junctions(faces: list[Face]) -> None:
    """Give each axis-aligned edge the corners that lie on it, so that no pixel falls between."""

    def line(point: Vec, axis: int) -> tuple[int, Vec]:
        return axis, replaced(point, axis, 0)

    stops: dict[tuple[int, Vec], set[float]] = defaultdict(set)
    for face in faces:
        face.points = [rounded(p, 5) for p in face.points]
        for point in face.points:
            for axis in range(3):
                stops[line(point, axis)].add(point[axis])
    for face in faces:
        points = []
        for a, b in edges(face.points):
            points.append(a)
            for axis in range(3):
                if line(a, axis) == line(b, axis):
                    low, high = sorted((a[axis], b[axis]))
                    inner = (s for s in stops[line(a, axis)] if low + EPSILON < s < high - EPSILON)
                    points += [replaced(a, axis, s) for s in sorted(inner, reverse=a > b)]
        face.points = points
