"""Four microphones in a case, whose responses come from solving the wave equation as in bodies.py.

They have the ReSpeaker's positions. A case looks the same after a quarter turn, so one solution serves all four.
"""

import numpy as np

from . import bodies
from .bodies import HEIGHT, WIDTH, Cell, Rng

# Cells from the centre to a microphone, along x and along y.
OFFSET = 5.5
POSITIONS = [[round(OFFSET * bodies.CELL * sign, 4) for sign in (x, y, 0)] for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
RADII = np.hypot(*np.meshgrid(*[np.arange(WIDTH) - (WIDTH - 1) / 2] * 2))
LEVELS = np.arange(HEIGHT)


def cylinder(radius: float, bottom: int, top: int) -> np.ndarray:
    return (RADII < radius)[..., None] & (LEVELS >= bottom) & (LEVELS < top)


def microphone(height: int) -> Cell:
    return (int((WIDTH - 1) / 2 + OFFSET),) * 2 + (height,)


def parts(rng: Rng, bottom: int, top: int) -> np.ndarray:
    """Blocks on the board, clear of the microphones."""
    solid, (at, *_) = np.zeros((WIDTH, WIDTH, HEIGHT), bool), microphone(0)
    for x, y in rng.integers(WIDTH // 2 - 10, WIDTH // 2 + 7, (2, 2)):
        solid[x : x + rng.integers(2, 5), y : y + rng.integers(2, 5), bottom:top] = True
    solid = np.any([np.rot90(solid, turns) for turns in range(4)], 0)
    clear = np.zeros((WIDTH, WIDTH, 1), bool)
    clear[at - 1 : at + 2, at - 1 : at + 2] = True
    return solid & ~np.any([np.rot90(clear, turns) for turns in range(4)], 0)


def puck(rng: Rng) -> tuple[np.ndarray, Cell]:
    """A board on top of a round base, among its connectors."""
    height = int(rng.integers(3, 12))
    return cylinder(rng.uniform(9, 13), 0, height) | parts(rng, height, height + int(rng.integers(2, 5))), microphone(height)


def lid(rng: Rng) -> tuple[np.ndarray, Cell]:
    """The same under a lid, with a slit all round and a block in the middle."""
    height, radius, gap = int(rng.integers(2, 8)), rng.uniform(9, 12), int(rng.integers(2, 4))
    inside = cylinder(rng.uniform(2, 6), height, height + gap) | parts(rng, height, height + gap)
    return cylinder(radius, 0, height) | inside | cylinder(radius, height + gap, height + gap + 1), microphone(height)


def can(rng: Rng) -> tuple[np.ndarray, Cell]:
    """In the side of a tall cylinder, as in a smart loudspeaker. Sound takes longer round it than the positions say."""
    height = int(rng.integers(15, 35))
    return cylinder(7.2, 0, height), microphone(int(rng.integers(1, height - 2)))


CASES = {"puck": puck, "lid": lid, "can": can}
