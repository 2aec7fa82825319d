"""A living room with what make_rooms.py leaves out: people who turn their heads, sway and walk.

A voice is much louder in front than behind, and the more so the higher its frequency. Walls absorb the highs more.
The first 40 ms are image sources (Allen and Berkley, 1979) with exact delays, and the rest is a diffuse tail of the
energy that image sources would have. Every arrival passes through the device's response for its direction.
"""

import json
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from . import bodies, cases
from .make_rooms import SPEED_OF_SOUND, write_calibration
from .make_scenes import RATE

Rng = np.random.Generator
Degrees = float | np.ndarray
# A mouth, and the unit vector that it faces.
Pose = tuple[np.ndarray, np.ndarray | None]

TAPS, EARLY_TAPS, EARLY_SECONDS, LEAD = 8192, 1280, 0.04, 32
OCTAVES = np.array([125, 250, 500, 1000, 2000, 4000, 8000])
# A voice's loss behind the head in dB, rounded from Monson, Hunter and Story (2012), and each octave's share of the RT60.
BEHIND = np.array([3, 5, 6, 7, 14, 19, 26])
RINGING = np.array([1.2, 1.15, 1.05, 1, 0.9, 0.78, 0.58])
TABLE_HEIGHT, SHADOW = 0.75, 0.35
SEATED, STANDING = (1.1, 1.25), (1.45, 1.7)
MOVE_BLOCK = RATE // 8


def circle(count: int, radius: float) -> list[list[float]]:
    return [[round(radius * f(2 * np.pi * m / count), 4) for f in (np.cos, np.sin)] + [0] for m in range(count)]


ARRAYS: dict[str, list[list[float]]] = {
    "circle4": circle(4, 0.032),
    "circle6": circle(6, 0.046),
    "wide4": circle(4, 0.2),
    "pair": [[0, -0.03, 0], [0, 0.03, 0]],
    "line4": [[0, y, 0] for y in (-0.06, -0.02, 0.02, 0.06)],
    "cube8": [[x, y, z] for x in (-0.05, 0.05) for y in (-0.05, 0.05) for z in (-0.05, 0.05)],
}


@cache
def octave_shares(taps: int) -> np.ndarray:
    """Octaves x the bins of an FFT."""
    at = np.log2(np.maximum(fft.rfftfreq(taps, 1 / RATE), OCTAVES[0]))
    return np.stack([np.interp(at, np.log2(OCTAVES), row) for row in np.eye(len(OCTAVES))])


def phasors(seconds: np.ndarray, taps: int) -> np.ndarray:
    """Each delay's spectrum, on a new last axis."""
    angles = (-2 * np.pi * seconds[..., None] * fft.rfftfreq(taps, 1 / RATE)).astype(np.float32)
    return np.cos(angles) + 1j * np.sin(angles)


def voice_gain(cosine: np.ndarray) -> np.ndarray:
    """By the cosine of the angle from the nose, for each octave."""
    return 10 ** (-np.outer((np.maximum(1 - cosine, 0) / 2) ** 1.6, BEHIND) / 20)


def unit_vector(azimuth: Degrees, elevation: Degrees = 0.0) -> np.ndarray:
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    return np.stack(
        np.broadcast_arrays(np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)), -1
    )


class Bare:
    """Microphones that are 2 dB off in gain and about 1 mm off their positions. A flat array lies on the table."""

    def __init__(self, rng: Rng, microphones: list[list[float]]) -> None:
        self.positions = np.array(microphones) + rng.normal(0, 0.0007, (len(microphones), 3))
        self.gains = 10 ** (rng.uniform(-2, 2, (len(microphones), 1)).astype(np.float32) / 20)
        self.on_table = not np.ptp(np.array(microphones)[:, 2])

    def spectra(self, azimuth: np.ndarray, elevation: np.ndarray, taps: int) -> np.ndarray:
        """Arrivals x channels x bins."""
        return self.gains * phasors(-unit_vector(azimuth, elevation) @ self.positions.T / SPEED_OF_SOUND, taps)


class Solved:
    """A body of bodies.py, on the table."""

    on_table = True

    def __init__(self, responses: np.ndarray) -> None:
        self.responses = responses

    def spectra(self, azimuth: np.ndarray, elevation: np.ndarray, taps: int) -> np.ndarray:
        ring = np.round(np.maximum(elevation, 0) / bodies.ELEVATION_STEP).astype(int)
        return fft.rfft(self.responses[ring, np.round(azimuth).astype(int) % 360], taps)[:, None]


class Cased(Bare):
    """The microphones of cases.py. `responses` are the first one's, from its own position."""

    def __init__(self, rng: Rng, responses: np.ndarray) -> None:
        super().__init__(rng, cases.POSITIONS)
        self.case = Solved(responses)

    def spectra(self, azimuth: np.ndarray, elevation: np.ndarray, taps: int) -> np.ndarray:
        each = [self.case.spectra(azimuth - 90 * turns, elevation, taps) for turns in range(4)]
        return super().spectra(azimuth, elevation, taps) * np.concatenate(each, 1)


class Measured:
    """One ring of taps x 360, level with the talkers. A steep arrival takes the response of an unrelated azimuth."""

    on_table = False

    def __init__(self, responses: np.ndarray) -> None:
        self.responses = responses.T / np.sqrt((responses**2).sum(0).mean())

    def spectra(self, azimuth: np.ndarray, elevation: np.ndarray, taps: int) -> np.ndarray:
        azimuth = azimuth + 137 * np.sign(elevation) * (np.abs(elevation) > 25)
        return fft.rfft(self.responses[np.round(azimuth).astype(int) % 360], taps)[:, None]


Device = Bare | Solved | Measured


def load_device(rng: Rng, name: str, data: Path, folder: Path) -> Device:
    """A solved body is kept in the folder, since it takes 25 s."""
    if name in ARRAYS:
        return Bare(rng, ARRAYS[name])
    shapes = bodies.SHAPES | cases.CASES
    if name not in shapes:
        return Measured(np.load(Path(data) / "devices" / f"{name}.npy"))
    if not (folder / "body.npy").exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.save(folder / "body.npy", bodies.responses(*shapes[name](rng)))
    responses = np.load(folder / "body.npy")
    return (
        Cased(np.random.default_rng(zlib.crc32(responses[0, 0].tobytes())), responses)
        if name in cases.CASES
        else Solved(responses)
    )


class Room:
    def __init__(self, rng: Rng, device: Device, rt60: tuple[float, float] = (0.3, 0.6)) -> None:
        self.device, self.size = device, rng.uniform([5, 4.5, 2.4], [7, 6, 3])
        self.microphone = np.r_[self.size[:2] * rng.uniform(0.42, 0.58, 2), TABLE_HEIGHT if device.on_table else 1.17]
        x, y, z = self.size
        ringing = rng.uniform(*rt60) * RINGING
        self.reflection = np.exp(-0.5 * 0.161 * x * y * z / (2 * (x * y + y * z + x * z)) / ringing)  # Eyring
        self.orders = np.stack(np.meshgrid(*(np.arange(-n, n + 1) for n in (4, 4, 7)), indexing="ij"), -1).reshape(-1, 3)

        azimuth, elevation = np.arange(24) * 137.5, np.degrees(np.arcsin(np.linspace(-0.95, 0.95, 24)))
        self.around = (device.spectra(azimuth, elevation, TAPS) * self.shadow(elevation)[:, None, None]).astype(np.complex64)
        time = np.arange(TAPS) / RATE
        power = 4 * np.pi * SPEED_OF_SOUND / (x * y * z) / RATE / len(azimuth)
        decays = np.sqrt(power) * 10 ** (-3 * (time + EARLY_SECONDS) / ringing[:, None]) * (time < (TAPS - EARLY_TAPS) / RATE)
        tails = [(fft.rfft(rng.standard_normal(TAPS) * decays) * octave_shares(TAPS)).sum(0) for _ in range(96)]
        self.tails = np.array(tails, np.complex64)

    def shadow(self, elevation: np.ndarray) -> np.ndarray:
        return np.where(self.device.on_table & (elevation < 0), SHADOW, 1)

    def spot(self, azimuth: float, metres: float, height: float) -> np.ndarray:
        """Pulled in where it would be in a wall."""
        while True:
            spot = np.r_[(self.microphone + metres * unit_vector(azimuth))[:2], height]
            if np.all(spot[:2] > 0.3) and np.all(spot[:2] < self.size[:2] - 0.3):
                return spot
            metres *= 0.95

    def direction(self, spot: np.ndarray) -> tuple[float, float]:
        """Its azimuth and elevation from the device."""
        x, y, z = spot - self.microphone
        return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))

    def response(self, mouth: np.ndarray, facing: np.ndarray | None = None, turned: float = 0.0) -> np.ndarray:
        """Channels x taps, with the direct sound at a fixed tap. Without `facing`, the source is omnidirectional."""
        mirrored = self.orders % 2 == 1
        rays = self.orders * self.size + np.where(mirrored, self.size - mouth, mouth) - self.microphone
        distance, direct = np.linalg.norm(rays, axis=1), np.linalg.norm(mouth - self.microphone)
        near = distance < EARLY_SECONDS * SPEED_OF_SOUND
        rays, distance, mirrored, orders = rays[near], distance[near], mirrored[near], self.orders[near]
        azimuth, elevation = np.degrees([np.arctan2(rays[:, 1], rays[:, 0]), np.arcsin(rays[:, 2] / distance)])
        bounces = np.abs(orders).sum(1)
        # Random signs stand for scattering.
        signs = np.where(bounces > 2, 1 - 2 * ((orders @ [7919, 104729, 1299709]) % 97 % 2), 1)
        gains, spread = (
            self.reflection ** bounces[:, None] * (signs * self.shadow(elevation) / distance)[:, None],
            np.ones(len(OCTAVES)),
        )
        if facing is not None:
            gains = gains * voice_gain(np.where(mirrored, rays, -rays) @ facing / distance)
            spread = np.sqrt((voice_gain(np.linspace(-1, 1, 41)) ** 2).mean(0))
        delays = (distance - direct) / SPEED_OF_SOUND + LEAD / RATE
        arrivals = (gains @ octave_shares(EARLY_TAPS)).astype(np.float32) * phasors(delays, EARLY_TAPS)
        early = fft.irfft(np.einsum("rf,rcf->cf", arrivals, self.device.spectra(azimuth - turned, elevation, EARLY_TAPS)))
        # Another spot has another tail, and the same spot the same one.
        chosen = np.random.default_rng(zlib.crc32(np.round(mouth, 2).tobytes())).choice(
            len(self.tails), len(self.around), replace=False
        )
        late = fft.irfft(np.einsum("rf,rcf->cf", self.tails[chosen], self.around) * (spread @ octave_shares(TAPS)))
        late = np.roll(late, LEAD + round((EARLY_SECONDS - direct / SPEED_OF_SOUND) * RATE), 1)
        late[:, :EARLY_TAPS] += early
        return late

    def hear(self, samples: np.ndarray, pose: Pose | Callable[[float], Pose]) -> np.ndarray:
        """Channels x (samples + taps). `pose` is `(mouth, facing)`, or a function of seconds that gives one."""
        if not callable(pose):
            return np.pad(fftconvolve(samples[None], self.response(*pose), axes=1), ((0, 0), (0, 1)))
        padded, window = np.pad(samples, (MOVE_BLOCK, 2 * MOVE_BLOCK)), np.hanning(2 * MOVE_BLOCK + 1)[:-1]
        heard = np.zeros((self.around.shape[1], len(padded) + TAPS))
        for start in range(0, len(samples) + MOVE_BLOCK, MOVE_BLOCK):
            part = fftconvolve(
                (padded[start : start + 2 * MOVE_BLOCK] * window)[None], self.response(*pose(start / RATE)), axes=1
            )
            heard[:, start : start + part.shape[1]] += part
        return heard[:, MOVE_BLOCK : MOVE_BLOCK + len(samples) + TAPS]

    def write_setup(self, rng: Rng, folder: Path, name: str) -> None:
        """`mics.json` for an array. For a body, takes from a loudspeaker 1 m away at a seated mouth's height."""
        folder.mkdir(parents=True, exist_ok=True)
        if isinstance(self.device, Bare):
            (folder / "mics.json").write_text(json.dumps({"microphones": ARRAYS.get(name, cases.POSITIONS)}))
        else:
            write_calibration(rng, folder / "calibration", cast(Any, Loudspeaker(self)), np.empty(0), 40)


class Loudspeaker:
    """The room, as `write_calibration` asks for it."""

    def __init__(self, room: Room) -> None:
        self.room = room

    def place(self, rng: Rng, metres: tuple[float, float]) -> tuple[np.ndarray, float]:
        azimuth = rng.uniform(0, 360)
        return self.room.spot(azimuth, metres[0], 1.11 if self.room.device.on_table else 1.17), azimuth

    def response(self, _: object, spot: np.ndarray, turned: float) -> np.ndarray:
        towards = self.room.microphone - spot
        return self.room.response(spot, towards / np.linalg.norm(towards), turned)[0]


def looking(room: Room, mouth: np.ndarray, aside: float) -> np.ndarray:
    """Level, and so many degrees to the side of the device."""
    return unit_vector(room.direction(mouth)[0] + 180 + aside)


def streams(seed: int, *names: object) -> Callable[[str], Rng]:
    return lambda part: np.random.default_rng([seed, zlib.crc32("/".join(map(str, [*names, part])).encode())])
