"""The way from a mouth that faces anywhere to a device in a room: image sources for the first reflections (Allen and
Berkley, 1979), and noise for the rest."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .bodies import RATE, smooth_curve
from .devices import AZIMUTHS, EARLY_SIZE, RINGS, Device
from .rooms import SPEED_OF_SOUND, Room
from .scenes import SIZE, TAIL_SECONDS, Rng, echo_decay, stretched, white

# Samples after the direct sound for which each reflection is placed, and samples before it.
EARLY, LEAD = 480, 16
ORDERS = np.stack([axis.ravel() for axis in np.meshgrid(*(np.arange(-n, n + 1) for n in (3, 4, 5)))], 1)
ORDERS = ORDERS[np.argsort(np.abs(ORDERS).sum(1), kind="stable")]
FREQUENCIES = fft.rfftfreq(EARLY_SIZE, 1 / RATE).astype(np.float32)
OCTAVES = np.log2(np.maximum(FREQUENCIES, 125) / 125)


class Source(NamedTuple):
    # Relative to the microphone, in metres.
    position: np.ndarray
    # The loss behind the head in nepers of amplitude, for each frequency, and how late it sets in as the head turns.
    behind: np.ndarray
    exponent: float


class Setting(NamedTuple):
    room: Room
    # The room's azimuth of the device's zero, in radians.
    turn: float
    # How much shorter the RT60 is at 8 kHz than at 500 Hz, as a factor.
    damping: float


def random_setting(rng: Rng, room: Room) -> Setting:
    return Setting(room, rng.uniform(0, 7), rng.uniform(0.45, 1))


def random_source(rng: Rng, setting: Setting, azimuth: float, metres: tuple[float, float], is_voice: bool) -> Source:
    """At this azimuth of the device, in radians, and pulled in where it would be in a wall. A voice loses 3 dB at 125 Hz
    and about 26 dB at 8 kHz behind the head (Monson, Hunter and Story, 2012)."""
    room, azimuth = setting.room, azimuth + setting.turn
    towards = np.array([np.cos(azimuth), np.sin(azimuth)])
    to_wall = (np.where(towards > 0, room.size[:2] - 0.3, 0.3) - room.microphone[:2]) / (towards + 1e-9)
    distance = min(np.exp(rng.uniform(*np.log(metres))), np.abs(to_wall).min())
    height = rng.uniform(0.3, rng.choice([0.55, 0.9])) if room.on_table else rng.normal(0, 0.1)
    decibels = np.interp(OCTAVES, np.arange(7), np.array([3, 4, 6, 8, 14, 19, 25]) * rng.lognormal(0, 0.2, 7))
    decibels *= rng.uniform(0.6, 1.2) if is_voice else rng.random() * rng.integers(2)
    return Source(np.r_[distance * towards, height], (decibels / 8.686).astype(np.float32), rng.uniform(1.1, 2))


def directivity_loss(source: Source, cosines: np.ndarray) -> np.ndarray:
    """Rays x frequencies, by the cosine of each ray's angle from the nose."""
    return np.outer((np.clip((1 - cosines) / 2, 0, 1) ** source.exponent).astype(np.float32), source.behind)


def early_sound(
    rng: Rng, setting: Setting, device: Device, direct: np.ndarray, source: Source, asides: list[float]
) -> np.ndarray:
    """Taps for each turn of the head away from the device, in radians. A talker who faces it has a direct gain of 1."""
    room, (x, y, z) = setting.room, setting.room.size
    mouth, mirrored = room.microphone + source.position, ORDERS % 2 == 1
    rays = ORDERS * room.size + np.where(mirrored, room.size - mouth, mouth) - room.microphone
    distances = np.linalg.norm(rays, axis=1)
    delays = (distances - distances[0]) / SPEED_OF_SOUND * RATE
    soon = delays < (EARLY if room.measured is None else 1e-6)
    rays, distances, delays, mirrored, bounces = (v[soon] for v in (rays, distances, delays, mirrored, np.abs(ORDERS).sum(1)))
    elevations = np.degrees(np.arcsin(rays[:, 2] / distances))
    columns = np.round((np.arctan2(rays[:, 1], rays[:, 0]) - setting.turn) / (2 * np.pi) * AZIMUTHS).astype(int) % AZIMUTHS
    through = device.around[np.abs(elevations[:, None] - elevations[0] - RINGS).argmin(1), columns]
    through[0] = direct
    # Furniture hides some reflections and scatters others, and a table shades those from below.
    gains = distances[0] / distances * np.where(room.on_table & (rays[:, 2] < 0), rng.uniform(0.1, 0.5), 1)
    gains[1:] *= rng.lognormal(0, rng.uniform(0, 0.4), len(gains) - 1)
    gains *= np.where(bounces > rng.integers(1, 3), rng.choice([-1, 1], len(gains)), 1)
    ringing = room.rt60 * setting.damping ** ((OCTAVES - 2) / 4)
    absorbed = 0.5 * 0.161 * x * y * z / (2 * (x * y + y * z + x * z)) / ringing  # Eyring
    phases = np.outer((delays + LEAD).astype(np.float32), FREQUENCIES * np.float32(-2 * np.pi / RATE))
    arrivals = through * (np.cos(phases) + 1j * np.sin(phases)) * gains.astype(np.float32)[:, None]
    losses, leaving = np.outer(bounces, absorbed).astype(np.float32), np.where(mirrored, rays, -rays) / distances[:, None]
    noses = np.arctan2(-rays[0, 1], -rays[0, 0]) + np.array(asides)
    facing = [directivity_loss(source, leaving[:, :2] @ [np.cos(nose), np.sin(nose)]) for nose in noses]
    return fft.irfft(np.array([(arrivals * np.exp(-losses - loss)).sum(0) for loss in facing]))


def late_sound(rng: Rng, setting: Setting, device: Device, source: Source) -> np.ndarray:
    """The spectrum of what follows `early_sound`."""
    room, distance = setting.room, max(float(np.linalg.norm(source.position)), 0.3)
    radiated = np.sqrt(np.exp(-2 * directivity_loss(source, np.linspace(-1, 1, 9))).mean(0))
    response = stretched(smooth_curve(rng, len(radiated), rng.uniform(0, 1.5), 8) * radiated) * device.diffuse
    if room.measured is not None:
        tail = room.measured[: len(TAIL_SECONDS)].copy()
        tail[:72] = 0
        spectrum = fft.rfft(tail[32 - LEAD :], SIZE)
        level = np.sqrt((np.abs(spectrum[:-1]) ** 2).reshape(16, -1).mean(1)) + 1e-6
        return spectrum * response * np.float32(1.5 * distance) / stretched(level)
    # Image sources fill space evenly, one in each volume of the room.
    density = 4 * np.pi * SPEED_OF_SOUND / (room.size.prod() * RATE) * (0.56 if room.on_table else 1)
    noise = white(rng, len(TAIL_SECONDS)) * np.float32(distance * np.sqrt(density))
    noise[: EARLY + LEAD] = 0
    rt60 = room.rt60 * rng.uniform(0.9, 1.3)
    low, high = (fft.rfft(noise * echo_decay(rt60 * factor), SIZE) for factor in (1, setting.damping))
    return (low + (high - low) * stretched(np.clip((OCTAVES - 2) / 4, 0, 1))) * response
