#!/usr/bin/env python3
"""Generate the tour's level, its kit of props and its layout, the same on every run."""

import argparse
import random
from pathlib import Path

from assets.placement import Site
from assets.shading import Ambient, unshaded
from assets.shapes import Model
from assets.surfaces import remove_coplanar_overlaps

from assets import architecture, furnishing, garden, glb, kit, layout, plan, route

SEED = 1132


def main() -> None:
    """Write `tour.glb`, `props.glb` and `tour.json`."""
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).resolve().parent.parent / "assets"
    parser.add_argument("--output", type=Path, default=default, help="folder to write to")
    output: Path = parser.parse_args().output
    output.mkdir(parents=True, exist_ok=True)

    level = Model()
    eyes = route.eye_positions()
    site = Site(level, eyes, random.Random(SEED))
    architecture.build(level)
    garden.plant(site)
    furnishing.furnish(site)
    lamps = furnishing.hang_lamps(level)

    by_material = remove_coplanar_overlaps(level.faces).by_material()
    triangles = glb.write(output / "tour.glb", by_material, Ambient().at)
    props = {name: remove_coplanar_overlaps(m.faces).faces for name, m in kit.build().items()}
    glb.write(output / "props.glb", props, unshaded)
    layout.write(output / "tour.json", site.props, lamps, eyes)
    print(f"{triangles} triangles, {len(plan.ROOMS)} spaces, {len(site.props)} props in {output}")


if __name__ == "__main__":
    main()
