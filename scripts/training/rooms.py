"""Made-up rooms: image sources for the first reflections (Allen and Berkley, 1979), and noise for the rest."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .bodies import RATE, smooth_curve
from .scenes import SIZE, TAIL_SECONDS, Rng, echo_decay, stretched, white

SPEED_OF_SOUND = 343
# Samples after the direct sound for which each reflection is placed.
EARLY = 480
ORDERS = np.stack([axis.ravel() for axis in np.meshgrid(*(np.arange(-n, n + 1) for n in (3, 4, 5)))], 1)
ORDERS = ORDERS[np.abs(ORDERS).sum(1) > 0]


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


def reflections(rng: Rng, room: Room, source: np.ndarray, around: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The early ones, each through one of the responses `around`, and the late ones as white taps. The direct gain is 1."""
    volume, (x, y, z) = room.size.prod(), room.size
    kept = np.exp(-0.5 * 0.161 * volume / (2 * (x * y + y * z + x * z)) / room.rt60)  # Eyring
    mirrored, direct = ORDERS % 2 == 1, max(float(np.linalg.norm(source - room.microphone)), 0.3)
    rays = ORDERS * room.size + np.where(mirrored, room.size - source, source) - room.microphone
    distance = np.linalg.norm(rays, axis=1)
    forward = np.where(mirrored, rays, -rays) @ (room.microphone - source) / (distance * direct)
    beam = rng.uniform(0.2, 0.45)
    gain = kept ** np.abs(ORDERS).sum(1) * direct / distance * (1 - beam + beam * forward)
    gain *= np.where(room.on_table & (rays[:, 2] < 0), 0.35, 1) * rng.choice([-1, 1], len(gain))
    delay = np.maximum((distance - direct) / SPEED_OF_SOUND * RATE, 8).astype(int)
    soon = delay < EARLY
    paths = gain[soon, None] * around[rng.integers(len(around), size=soon.sum())]
    early = np.bincount((delay[soon, None] + np.arange(around.shape[1])).ravel(), paths.ravel(), EARLY + around.shape[1])
    # Image sources fill space evenly, one in each volume of the room.
    density = 4 * np.pi * SPEED_OF_SOUND / (volume * RATE) * ((1 - beam) ** 2 + beam**2 / 3) * (0.56 if room.on_table else 1)
    late = white(rng, len(TAIL_SECONDS)) * echo_decay(room.rt60 * rng.uniform(1, 1.4)) * np.float32(direct * np.sqrt(density))
    late[:EARLY] = 0
    return early.astype(np.float32), late


def reverb_spectrum(rng: Rng, room: Room, metres: tuple[float, float], around: np.ndarray, diffuse: np.ndarray) -> np.ndarray:
    """All but the direct sound of a source that far away. `diffuse` is the mean magnitude of `around`."""
    # Air, furniture and a mouth's own beam all take more from the reverberation at high frequencies.
    response = stretched(smooth_curve(rng, 65, rng.uniform(0, 1.5), 8) * 10 ** np.linspace(0, min(0, rng.normal(0, 0.25)), 65))
    if room.measured is not None:
        tail = room.measured[: len(TAIL_SECONDS)].copy()
        tail[:72] = 0
        spectrum = fft.rfft(tail[32:], SIZE)
        own = np.sqrt((np.abs(spectrum[:-1]) ** 2).reshape(16, -1).mean(1)) + 1e-6
        return spectrum * diffuse * response * np.float32(np.exp(rng.uniform(*np.log(metres)))) / stretched(own)
    early, late = reflections(rng, room, place(rng, room, metres), around)
    return (fft.rfft(early, SIZE) + fft.rfft(late, SIZE) * diffuse) * response
