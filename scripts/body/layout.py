"""Where walls of bricks may stand between two plates. All lengths are in studs, of 8 mm."""

import json
from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

STUDS = 32
STUD_MM = 8
# Two bricks of 9.6 mm.
WALL_MM = 19.2
BRICKS = [(1, 2), (1, 3), (1, 4), (1, 6), (1, 8), (2, 2), (2, 3), (2, 4), (2, 6), (2, 8)]
# The free square in the middle, which a lapel microphone's capsule fits into.
CHAMBER = slice(STUDS // 2 - 2, STUDS // 2 + 2)
# The lid is four plates, and each needs this many walls under it.
LEAST_SUPPORTS = 3
CHOSEN = Path(__file__).with_name("chosen.json")

Stud = tuple[int, int]


class Wall(NamedTuple):
    """Two equal bricks, one on the other. `x` runs towards 0° and `y` towards 90°."""

    x: int
    y: int
    width: int
    depth: int


def covered(walls: list[Wall]) -> np.ndarray:
    """How many walls stand on each stud."""
    counts = np.zeros((STUDS, STUDS), int)
    for x, y, width, depth in walls:
        counts[x : x + width, y : y + depth] += 1
    return counts


def fits(walls: list[Wall]) -> bool:
    """Walls that meet at a corner alone are shut in the simulation, and leak when built."""
    counts = covered(walls)
    a, b, c, d = counts[:-1, :-1], counts[1:, 1:], counts[1:, :-1], counts[:-1, 1:]
    return counts.max() <= 1 and not counts[CHAMBER, CHAMBER].any() and not ((a == b) & (c == d) & (a != c)).any()


def cable_way(walls: list[Wall]) -> list[Stud]:
    """The shortest way from the microphone to an edge. Empty if it is walled in."""
    blocked, start = covered(walls) > 0, (STUDS // 2, STUDS // 2)
    ways, queue = {start: [start]}, deque([start])
    while queue:
        x, y = here = queue.popleft()
        if {x, y} & {0, STUDS - 1}:
            return ways[here]
        for step in ((x - 1, y), (x, y - 1), (x + 1, y), (x, y + 1)):
            if step not in ways and not blocked[step]:
                ways[step] = [*ways[here], step]
                queue.append(step)
    return []


def can_be_built(walls: list[Wall]) -> bool:
    quarters = [(2 * wall.x >= STUDS, 2 * wall.y >= STUDS) for wall in walls]
    supported = all(quarters.count((right, up)) >= LEAST_SUPPORTS for right in (False, True) for up in (False, True))
    return supported and bool(cable_way(walls))


def filled(rng: np.random.Generator, kept: list[Wall], count: int, shortest: int) -> list[Wall]:
    """`kept`, with random walls of at least that length added until there are `count`."""
    sizes = [size for size in BRICKS if size[1] >= shortest]
    while True:
        walls = list(kept)
        while len(walls) < count:
            width, depth = map(int, rng.permutation(sizes[rng.integers(len(sizes))]))
            wall = Wall(int(rng.integers(STUDS - width + 1)), int(rng.integers(STUDS - depth + 1)), width, depth)
            walls += [wall] if fits([*walls, wall]) else []
        if can_be_built(walls):
            return walls


def solid(walls: list[Wall]) -> tuple[np.ndarray, tuple[int, int, int]]:
    """As `measure.bodies` wants it: cells of 4 mm, and the microphone's, which lies on the plate."""
    cells, gap = np.zeros((2 * STUDS, 2 * STUDS, 8), bool), round(WALL_MM / 4)
    cells[:, :, :gap] = np.kron(covered(walls), np.ones((2, 2)))[:, :, None]
    cells[:, :, gap] = True
    return cells, (STUDS, STUDS, 0)


def load(path: Path = CHOSEN) -> list[Wall]:
    return [Wall(*wall) for wall in json.loads(path.read_text())]
