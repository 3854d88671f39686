"""Small tiling textures. Contrast is low because they are drawn without mipmaps."""

import math
import random
import struct
import zlib
from collections.abc import Callable

from .geometry import Vec, lerp, scale

SIZE = 192
Pattern = Callable[[float, float], Vec]
"""An sRGB colour, 0 to 255, for coordinates from 0 to 1."""

_generator = random.Random(7)
_LATTICE = [[_generator.random() for _ in range(64)] for _ in range(64)]


def _chance(column: int, row: int) -> float:
    return _LATTICE[row % 64][column % 64]


def _noise(u: float, v: float, columns: int, rows: int) -> float:
    """Smooth noise from -1 to 1 that wraps at the texture's edges."""
    column, s = divmod(u * columns, 1)
    row, t = divmod(v * rows, 1)
    s, t = s * s * (3 - 2 * s), t * t * (3 - 2 * t)
    total = sum(
        _chance((int(column) + i) % columns, (int(row) + j) % rows) * across * down
        for i, across in ((0, 1 - s), (1, s))
        for j, down in ((0, 1 - t), (1, t))
    )
    return 2 * total - 1


def _mottle(u: float, v: float) -> float:
    return 0.4 * _noise(u, v, 5, 5) + 0.35 * _noise(u, v, 17, 17) + 0.25 * _noise(u, v, 48, 48)


def _courses(u: float, v: float, columns: int, rows: int) -> tuple[float, float]:
    """A random value for each staggered block, and how far into a joint the point is."""
    row, t = divmod(v * rows, 1)
    column, s = divmod(u * columns + 0.5 * row + 0.25 * _chance(40, int(row)), 1)
    pixels = SIZE * min(min(s, 1 - s) / columns, min(t, 1 - t) / rows)
    return _chance(int(column) % columns, int(row)), max(0.0, 1 - pixels / 1.8)


def ashlar(u: float, v: float) -> Vec:
    block, joint = _courses(u, v, 4, 8)
    return scale(
        lerp((218, 190, 146), (232, 212, 174), block), 1 + 0.05 * _mottle(u, v) - 0.2 * joint
    )


def flagstones(u: float, v: float) -> Vec:
    block, joint = _courses(u, v, 3, 4)
    return scale(
        lerp((182, 163, 136), (204, 188, 160), block), 1 + 0.06 * _mottle(u, v) - 0.24 * joint
    )


def chequer(u: float, v: float) -> Vec:
    wave = math.sin(2 * math.tau * (u + v)) * math.sin(2 * math.tau * (u - v))
    colour = lerp((184, 128, 98), (216, 194, 162), min(1.0, max(0.0, 0.5 + 5 * wave)))
    return scale(colour, 1 + 0.05 * _mottle(u, v))


def plaster(u: float, v: float) -> Vec:
    return scale((242, 235, 222), 1 + 0.028 * _mottle(u, v))


def limestone(u: float, v: float) -> Vec:
    return scale((238, 223, 194), 1 + 0.045 * _mottle(u, v))


def planks(u: float, v: float) -> Vec:
    board, joint = _courses(u, v, 1, 8)
    grain = 0.06 * _noise(u, v, 4, 64)
    return scale(lerp((158, 114, 74), (180, 136, 92), board), 1 + grain - 0.2 * joint)


def roof_tiles(u: float, v: float) -> Vec:
    column, s = divmod(u * 8, 1)
    row, t = divmod(v * 6, 1)
    clay = lerp((182, 96, 62), (206, 126, 82), _chance(int(column), int(row)))
    return scale(clay, 0.8 + 0.2 * math.sin(math.pi * s) + 0.08 * (t - 0.5) + 0.04 * _mottle(u, v))


def grass(u: float, v: float) -> Vec:
    return lerp((94, 126, 56), (140, 160, 78), 0.5 + 0.55 * _mottle(u, v))


def leaves(u: float, v: float) -> Vec:
    return lerp(
        (52, 86, 46), (100, 132, 64), 0.5 + 0.3 * _noise(u, v, 24, 24) + 0.25 * _mottle(u, v)
    )


def ripples(u: float, v: float) -> Vec:
    crest = 1 - abs(0.7 * _noise(u, v, 6, 6) + 0.3 * _noise(u, v, 13, 13))
    return lerp((70, 160, 190), (196, 234, 242), crest**6)


def png(pattern: Pattern) -> bytes:
    """One tile of the pattern as an RGB PNG."""

    def chunk(kind: bytes, body: bytes) -> bytes:
        return (
            struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        )

    rows = bytearray()
    for y in range(SIZE):
        rows.append(0)  # The row's filter: none.
        for x in range(SIZE):
            rows.extend(min(255, round(c)) for c in pattern((x + 0.5) / SIZE, (y + 0.5) / SIZE))
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", SIZE, SIZE, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(rows, 9)) + chunk(b"IEND", b"")
    )
