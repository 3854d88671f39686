"""The level's materials and the palette that tints them."""

from dataclasses import dataclass

from . import stains, textures
from .geometry import Vec


@dataclass(frozen=True)
class Material:
    """A glTF material, whose texture repeats every `tile` metres."""

    name: str
    pattern: textures.Pattern | None = None
    tile: float = 1.0
    roughness: float = 0.9
    opacity: float = 1.0
    glow: float = 0.0
    """How brightly its texture shines, as glass does with daylight behind it."""


def colour(srgb: int) -> Vec:
    """The linear colour of 0xRRGGBB."""
    red, green, blue = (((c / 255 + 0.055) / 1.055) ** 2.4 for c in srgb.to_bytes(3, "big"))
    return (red, green, blue)


ASHLAR = Material("ashlar", textures.ashlar, 3.6)
LIMESTONE = Material("limestone", textures.limestone, 1.5, 0.8)
PLASTER = Material("plaster", textures.plaster, 4.0)
FLAGSTONES = Material("flagstones", textures.flagstones, 3.0)
CHEQUER = Material("chequer", textures.chequer, 3.0, 0.55)
PLANKS = Material("planks", textures.planks, 2.4, 0.7)
TIMBER = Material("timber", textures.planks, 3.2, 0.75)
ROOF_TILES = Material("roof_tiles", textures.roof_tiles, 3.4)
GRASS = Material("grass", textures.grass, 4.0, 1.0)
FOLIAGE = Material("foliage", textures.leaves, 2.2, 1.0)
CLOTH = Material("cloth", roughness=1.0)
IRON = Material("iron", roughness=0.5)
GLASS = Material("glass", roughness=0.15, opacity=0.3)
STAINED_GLASS = Material("stained_glass", stains.rose, roughness=0.25, opacity=0.8, glow=0.55)
WATER = Material("water", textures.ripples, 1.7, roughness=0.12, opacity=0.6)
SPRAY = Material("spray", textures.ripples, 0.5, roughness=0.2, opacity=0.4, glow=0.5)

WHITE: Vec = (1, 1, 1)
CREAM = colour(0xFBF1DC)
OCHRE = colour(0xF6D49A)
ROSE = colour(0xEDBDA2)
SAGE = colour(0xD0D8B8)
SKY = colour(0xC4DDE6)
CRIMSON = colour(0x9A3630)
INDIGO = colour(0x3A5680)
GOLD = colour(0xD9AA50)
MOSS = colour(0x587A50)
SOOT = colour(0x3C3632)
DARK_OAK = colour(0xD0C2B6)
