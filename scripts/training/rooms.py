"""Made-up rooms, and spots in them."""

from typing import NamedTuple

import numpy as np

from .scenes import Rng

SPEED_OF_SOUND = 343


class Room(NamedTuple):
    size: np.ndarray
    microphone: np.ndarray
    rt60: float
    on_table: bool
    # A measured response, whose reverberation stands in for the model's.
    measured: np.ndarray | None


def random_room(rng: Rng, measured: list[np.ndarray]) -> Room:
    size, on_table = rng.uniform([3.5, 3, 2.3], [8, 6, 3.3]), rng.random() < 0.4
    microphone = np.r_[size[:2] * rng.uniform(0.2, 0.8, 2), 0.75 if on_table else rng.uniform(0.9, 1.6)]
    rt60 = float(np.exp(rng.normal(np.log(0.42), 0.35)))
    return Room(size, microphone, rt60, on_table, measured[rng.integers(len(measured))] if rng.random() < 0.15 else None)


def place(rng: Rng, room: Room, metres: tuple[float, float]) -> np.ndarray:
    distance, azimuth = np.exp(rng.uniform(*np.log(metres))), rng.uniform(0, 7)
    height = rng.uniform(0.3, 0.9) if room.on_table else rng.normal(0, 0.1)
    return np.clip(room.microphone + [distance * np.cos(azimuth), distance * np.sin(azimuth), height], 0.3, room.size - 0.3)
