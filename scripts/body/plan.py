"""Writes the chosen body's plan, parts and STL files into the manual.    python -m scripts.body.plan [FOLDER]"""

import struct
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from . import layout
from .layout import STUD_MM, STUDS, WALL_MM, Wall

DOCS = Path(__file__).resolve().parents[2] / "docs"
PLATE_MM = 3.2
# Pixels for a stud, and round the plate.
CELL, MARGIN = 18, 56
SIDE = STUDS * CELL

PAGE = """# A body to build

<!-- Written by `python -m scripts.body.plan` from scripts/body/chosen.json. -->

Walls of ordinary toy bricks, two high, between a plate and a lid. It is {size} mm square, with a gap of {gap} mm.
**It was chosen and [measured](accuracy.md#tables) in simulation alone.**
Every built copy needs its own [calibration](calibration.md).

<img src="body/plan.svg" width="560" alt="The walls on a plate of 32 by 32 studs, seen from above">

| part, in studs | count |
| --- | --- |
| baseplate {studs} × {studs} | 1 |
| plate {half} × {half}, for the lid | 4 |
{bricks}
| lapel microphone, omnidirectional, up to 15 mm thick | 1 |

1. Build each wall from two equal bricks, one on the other.
2. Tape the microphone to the middle of the plate, and its cable along the dotted way. Neither may move afterwards.
3. Press the lid on, and mark 0° on it.

To print it instead, take [the base with its walls](body/base.stl) and [the lid](body/lid.stl), in millimetres. They need no
supports. A sheet of card or acrylic serves as the lid too; glue it down once the microphone is in.
"""


def pixel(x: float, y: float) -> tuple[float, float]:
    """0° is up and 90° left, as on the dial."""
    return MARGIN + (STUDS - y) * CELL, MARGIN + (STUDS - x) * CELL


def label(left: float, top: float, text: str, size: int = 12, colour: str = "#222", turned: bool = False) -> str:
    turn = f' transform="rotate(-90 {left} {top})"' if turned else ""
    return f'<text x="{left}" y="{top}" dy="0.35em" font-size="{size}" fill="{colour}"{turn}>{text}</text>'


def drawn(wall: Wall) -> str:
    left, top = pixel(wall.x + wall.width, wall.y + wall.depth)
    width, height, (narrow, long) = wall.depth * CELL, wall.width * CELL, sorted(wall[2:])
    colour = "#1d4ed8" if narrow == 2 else "#b91c1c"
    box = f'<rect x="{left}" y="{top}" width="{width}" height="{height}" fill="{colour}" stroke="#fff"/>'
    return box + label(left + width / 2, top + height / 2, f"{narrow} × {long}", colour="#fff", turned=height > width)


def plan(walls: list[Wall]) -> str:
    size, middle = SIDE + 2 * MARGIN, MARGIN + SIDE / 2
    way = [pixel(x + 0.5, y + 0.5) for x, y in layout.cable_way(walls)]
    lines = [
        f'<path d="M{MARGIN + at * CELL} {MARGIN}v{SIDE}M{MARGIN} {MARGIN + at * CELL}h{SIDE}" '
        f'stroke="{"#d8dee6" if at % 4 else "#8792a2"}"/>'
        for at in sorted(range(STUDS + 1), key=lambda at: at % 4 == 0)
    ]
    counts = [(MARGIN + (at - 0.5) * CELL, str(at)) for at in (1, *range(4, STUDS + 1, 4))]
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size} {size}" width="{size}" height="{size}" '
        'font-family="DejaVu Sans, Helvetica, Arial, sans-serif" text-anchor="middle">',
        f'<rect width="{size}" height="{size}" fill="#fff"/>',
        *lines,
        *(label(at, MARGIN - 10, text, 10) + label(MARGIN - 12, at, text, 10) for at, text in counts),
        *map(drawn, walls),
        f'<polyline points="{middle},{middle} {" ".join(f"{left},{top}" for left, top in way[1:])}" fill="none" '
        'stroke="#15803d" stroke-width="3" stroke-dasharray="2 6" stroke-linecap="round"/>',
        f'<circle cx="{middle}" cy="{middle}" r="10" fill="#15803d"/>',
        label(middle, 20, "▲ 0°", 16) + label(18, middle, "90°", 16, turned=True),
        label(middle, size - 16, f"A square is one stud of {STUD_MM} mm. Green: the microphone and its cable.", 13),
        "</svg>",
    ]
    return "\n".join(parts) + "\n"


def faces(cells: np.ndarray, edges: list[np.ndarray]) -> Iterator[tuple[np.ndarray, list[list[float]]]]:
    """The outward normal and corners of each triangle of the cells' surface. Whole faces meet, so it is watertight."""
    padded = np.pad(cells, 1)
    for cell, axis, side in product(np.argwhere(cells), range(3), (0, 1)):
        out, across, along = np.eye(3, dtype=int)[[axis, (axis + 1) % 3, (axis + 2) % 3]]
        normal = (2 * side - 1) * out
        if not padded[tuple(cell + 1 + normal)]:
            square = [cell + side * out + step for step in (0, across, across + along, along)][:: 2 * side - 1]
            corners = [[edges[k][index] for k, index in enumerate(corner)] for corner in square]
            yield from ((normal, corners[:3]), (normal, [corners[0], *corners[2:]]))


def stl(cells: np.ndarray, heights: list[float]) -> bytes:
    flat = np.linspace(0, STUDS * STUD_MM, len(cells) + 1)
    triangles = [
        struct.pack("<12fH", *normal, *np.ravel(own), 0) for normal, own in faces(cells, [flat, flat, np.array(heights)])
    ]
    return struct.pack("<80sI", b"nmf-sound-localizer body, in millimetres", len(triangles)) + b"".join(triangles)


def page(walls: list[Wall]) -> str:
    sizes = Counter(tuple(sorted(wall[2:])) for wall in walls)
    bricks = "\n".join(f"| brick {narrow} × {long} | {2 * count} |" for (narrow, long), count in sorted(sizes.items()))
    return PAGE.format(size=STUDS * STUD_MM, gap=WALL_MM, studs=STUDS, half=STUDS // 2, bricks=bricks)


def main(folder: Path) -> None:
    walls = layout.load()
    base = np.dstack([np.ones((STUDS, STUDS), bool), layout.covered(walls) > 0])
    (folder / "body").mkdir(parents=True, exist_ok=True)
    (folder / "body.md").write_text(page(walls), encoding="utf-8")
    (folder / "body/plan.svg").write_text(plan(walls), encoding="utf-8")
    (folder / "body/base.stl").write_bytes(stl(base, [0, PLATE_MM, PLATE_MM + WALL_MM]))
    (folder / "body/lid.stl").write_bytes(stl(np.ones((1, 1, 1), bool), [0, PLATE_MM]))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS)
