"""A writer of binary glTF."""

import json
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from . import textures
from .geometry import UP, Vec, Y, cross, dot, rounded, sub, triangulate, unit
from .materials import Material
from .shapes import Face

Shade = Callable[[Vec, Vec], Vec]
"""The light that reaches a position with a normal."""
Vertex = tuple[Vec, Vec, tuple[float, float], tuple[int, ...]]

COMPONENT_TYPES = {"B": 5121, "H": 5123, "I": 5125, "f": 5126}
VERTEX_BUFFER, INDEX_BUFFER = 34962, 34963
LINEAR, REPEAT = 9729, 10497


def _texture_axes(face: Face) -> tuple[Vec, Vec]:
    """The directions of u and v: level and downhill, so that courses line up across faces."""
    if face.normals:
        return (1, 0, 0.6), (-0.3, -1, 0.5)  # One mapping for a whole curved surface.
    normal = face.normal
    if abs(normal[Y]) > 0.999:
        return (1, 0, 0), (0, 0, 1)
    level = unit(cross(UP, normal))
    return level, cross(level, normal)


def _weld(faces: list[Face], shade: Shade) -> tuple[list[Vertex], list[int]]:
    vertices: dict[Vertex, int] = {}
    indices: list[int] = []
    for face in faces:
        u, v = _texture_axes(face)
        origin, tile = face.mapping or ((0, 0, 0), face.material.tile)
        corners = []
        for point, normal in zip(
            face.points, face.normals or [face.normal] * len(face.points), strict=True
        ):
            position, facing = rounded(point, 5), rounded(normal, 5)
            light = shade(position, facing)
            colour = (*(round(255 * a * b) for a, b in zip(face.tint, light, strict=True)), 255)
            offset = sub(position, origin)
            uv = (round(dot(offset, u) / tile, 4), round(dot(offset, v) / tile, 4))
            corners.append(vertices.setdefault((position, facing, uv, colour), len(vertices)))
        indices += [corners[i] for triangle in triangulate(face.points) for i in triangle]
    return list(vertices), indices


class _Document:
    """A glTF document and its one buffer."""

    def __init__(self) -> None:
        self.tables: dict[str, list[dict[str, Any]]] = {}
        self.buffer = bytearray()
        self.textures: dict[textures.Pattern, int] = {}

    def append(self, table: str, **entry: object) -> int:
        self.tables.setdefault(table, []).append(entry)
        return len(self.tables[table]) - 1

    def view(self, data: bytes, **extra: object) -> int:
        offset = len(self.buffer)
        self.buffer += data + bytes(-len(data) % 4)
        return self.append(
            "bufferViews", buffer=0, byteOffset=offset, byteLength=len(data), **extra
        )

    def accessor(self, rows: Sequence[Sequence[float]], code: str, bounded: bool = False) -> int:
        """Store rows of a `struct` type: indices if one wide, else a vertex attribute."""
        width = len(rows[0])
        layout = struct.Struct(f"<{width}{code}")
        data = b"".join(layout.pack(*row) for row in rows)
        extra: dict[str, object] = {"normalized": True} if code == "B" else {}
        if bounded:
            columns = list(zip(*layout.iter_unpack(data), strict=True))
            extra |= {"min": [min(c) for c in columns], "max": [max(c) for c in columns]}
        return self.append(
            "accessors",
            bufferView=self.view(data, target=INDEX_BUFFER if width == 1 else VERTEX_BUFFER),
            componentType=COMPONENT_TYPES[code],
            count=len(rows),
            type="SCALAR" if width == 1 else f"VEC{width}",
            **extra,
        )

    def texture(self, pattern: textures.Pattern) -> int:
        if not self.textures:
            self.append("samplers", magFilter=LINEAR, minFilter=LINEAR, wrapS=REPEAT, wrapT=REPEAT)
        if pattern not in self.textures:
            view = self.view(textures.png(pattern))
            image = self.append(
                "images", name=pattern.__name__, bufferView=view, mimeType="image/png"
            )
            self.textures[pattern] = self.append("textures", source=image, sampler=0)
        return self.textures[pattern]

    def material(self, name: str, material: Material) -> int:
        surface: dict[str, object] = {"metallicFactor": 0, "roughnessFactor": material.roughness}
        extra: dict[str, object] = {}
        if material.pattern:
            surface["baseColorTexture"] = {"index": self.texture(material.pattern)}
        if material.opacity < 1:
            surface["baseColorFactor"] = [1, 1, 1, material.opacity]
            extra = {"alphaMode": "BLEND", "doubleSided": True}
        if material.pattern and material.glow:
            extra["emissiveTexture"] = {"index": self.texture(material.pattern)}
            extra["emissiveFactor"] = [material.glow] * 3
        return self.append("materials", name=name, pbrMetallicRoughness=surface, **extra)

    def mesh(self, name: str, faces: list[Face], shade: Shade) -> int:
        """Add a mesh with its material and node, and return its number of triangles."""
        vertices, indices = _weld(faces, shade)
        positions, normals, uvs, colours = zip(*vertices, strict=True)
        primitive = {
            "attributes": {
                "POSITION": self.accessor(positions, "f", bounded=True),
                "NORMAL": self.accessor(normals, "f"),
                "TEXCOORD_0": self.accessor(uvs, "f"),
                "COLOR_0": self.accessor(colours, "B"),
            },
            "indices": self.accessor(
                [(i,) for i in indices], "H" if len(vertices) < 0xFFFF else "I"
            ),
            "material": self.material(name, faces[0].material),
        }
        self.append(
            "nodes", name=name, mesh=self.append("meshes", name=name, primitives=[primitive])
        )
        return len(indices) // 3

    def encode(self) -> bytes:
        root = {
            "asset": {"version": "2.0", "generator": "bevy_sightline make_assets.py"},
            "scene": 0,
            "scenes": [{"nodes": list(range(len(self.tables["nodes"])))}],
            "buffers": [{"byteLength": len(self.buffer)}],
            **self.tables,
        }
        text = json.dumps(root, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self.buffer), b"BIN") + self.buffer
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def write(path: Path, meshes: dict[str, list[Face]], shade: Shade) -> int:
    """Write meshes of one material each, and return the number of triangles."""
    document = _Document()
    triangles = sum(document.mesh(name, faces, shade) for name, faces in meshes.items())
    path.write_bytes(document.encode())
    return triangles
