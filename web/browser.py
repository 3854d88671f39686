"""Drives the built pages in headless Chromium. `scripts/web` runs it.

usage: browser.py test SITE PICTURES | hitch SITE LEVEL.glb...
"""

import contextlib
import functools
import http.server
import io
import json
import os
import re
import statistics
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from PIL import Image, ImageChops, ImageDraw
from playwright.sync_api import Page, sync_playwright

WIDTH, HEIGHT = 800, 450
# Where the tour shows its figures, which say whether culling is on.
PANEL = (0, 0, 440, 140)
PATIENCE_MS = 300_000
SOFTWARE_WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        pass


@contextlib.contextmanager
def visit(site: Path, name: str, level: Path | None = None) -> Iterator[Page]:
    """Opens a page in a new browser, and fails if it logs an error."""
    handler = functools.partial(QuietHandler, directory=str(site))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, sync_playwright() as playwright:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser = playwright.chromium.launch(executable_path=os.environ["CHROMIUM"], args=SOFTWARE_WEBGL)
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        page.set_default_timeout(PATIENCE_MS)
        errors: list[str] = []

        def fail(error: str) -> None:
            errors.append(error)
            print(f"{name}: {error}", file=sys.stderr, flush=True)

        # Bevy logs its errors as ordinary messages.
        page.on("console", lambda it: fail(it.text) if it.type == "error" or "%cERROR" in it.text else None)
        page.on("pageerror", lambda error: fail(str(error)))
        if level:
            page.route("**/level.glb", lambda route: route.fulfill(path=level))
        page.goto(f"http://127.0.0.1:{server.server_port}/{name}.html")
        yield page
        server.shutdown()
    check(not errors, f"{name} logged {len(errors)} errors")


def check(holds: bool, failure: str) -> None:
    if not holds:
        sys.exit(f"failed: {failure}")


def wait_frames(page: Page, frames: int) -> None:
    page.wait_for_function("globalThis.page?.frames > 0")
    page.wait_for_function("least => page.frames >= least", arg=page.evaluate("page.frames") + frames)


def picture_after(page: Page, frames: int, path: Path) -> Image.Image:
    wait_frames(page, frames)
    return Image.open(io.BytesIO(page.screenshot(path=path))).convert("RGB")


def differing_pixels(first: Image.Image, second: Image.Image) -> int:
    """Those outside the panel that differ by more than 1 of 255."""
    difference = functools.reduce(ImageChops.lighter, ImageChops.difference(first, second).split())
    ImageDraw.Draw(difference).rectangle(PANEL, fill=0)
    return sum(difference.histogram()[2:])


def test_tour(site: Path, pictures: Path) -> None:
    with visit(site, "index") as page:
        page.wait_for_function("globalThis.page?.frames > 0 && page.occluded > 100")
        # These keys end the flight, and cancel each other. Then the doors come to rest.
        page.keyboard.down("w")
        page.keyboard.down("s")
        path = pictures / "tour.png"
        before, culled = picture_after(page, 3, path), picture_after(page, 1, path)
        for _ in range(20):
            if differing_pixels(before, culled) == 0:
                break
            before, culled = culled, picture_after(page, 1, path)
        occluded = page.evaluate("page.occluded")
        check(occluded > 0, "the tour occludes nothing")

        page.keyboard.press("c")
        whole = picture_after(page, 3, pictures / "tour-unculled.png")
        check(page.evaluate("page.occluded") == 0, "C does not turn culling off")

        page.keyboard.press("c")
        page.keyboard.press("F3")
        overlaid = picture_after(page, 4, pictures / "tour-overlay.png")
        check(differing_pixels(culled, overlaid) > WIDTH * HEIGHT // 20, "F3 does not open the overlay")
        print("tour: the overlay opens")
    differing = differing_pixels(culled, whole)
    check(differing == 0, f"culling changes {differing} pixels")
    print(f"tour: the same picture with {occluded} meshes occluded")


def test_example(site: Path, pictures: Path, name: str) -> Image.Image:
    with visit(site, name) as page:
        scene = picture_after(page, 20, pictures / f"{name}.png")
        drawn = differing_pixels(scene, Image.new("RGB", scene.size, scene.getpixel((WIDTH - 1, 0))))
        check(drawn > WIDTH * HEIGHT // 20, f"{name} draws only {drawn} pixels")
        print(f"{name}: draws")
    return scene


def test_shadows(site: Path, pictures: Path) -> None:
    planar = test_example(site, pictures, "shadows").crop((0, PANEL[3], WIDTH // 2, HEIGHT)).tobytes()
    # Of all that is dark, only the floor is warm.
    shaded = sum(70 > red >= green > blue for red, green, blue in zip(planar[::3], planar[1::3], planar[2::3]))
    check(shaded > 500, f"planar shadows cover only {shaded} pixels")


def report_hitch(site: Path, level: Path) -> None:
    with visit(site, "hitch", level) as page:
        message = page.wait_for_event("console", lambda it: "frames: " in it.text)
    before, building = json.loads(re.findall(r"\[\[.*\]\]", message.text)[0])
    median, worst = statistics.median(before), max(building)
    print(
        f"{level.parent.name}: frames take {median:.1f} ms before the tag, and at worst {max(before):.1f}. "
        f"It is ready after {len(building)} more, which take {statistics.median(building):.1f}, "
        f"and at worst {worst:.1f}: {worst / median:.2f} times"
    )


def main() -> None:
    match sys.argv[1:]:
        case ["test", site, pictures]:
            for name in ["glass", "blueprint"]:
                test_example(Path(site), Path(pictures), name)
            test_shadows(Path(site), Path(pictures))
            test_tour(Path(site), Path(pictures))
        case ["hitch", site, *levels]:
            for level in levels:
                report_hitch(Path(site), Path(level))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
