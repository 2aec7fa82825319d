"""Write what a person gets at home: a device calibrated in a living room, and talkers who stand elsewhere.

    python -m scripts.measure.make_rooms OUT [--devices lego1 kemar] [--conditions same_room] [--clips 200] [--homes 4] [--seed 0]

OUT/<device>/home_N/calibration/source.wav                      the noise that was played
OUT/<device>/home_N/calibration/recorded/angle_DDD/take.wav     as picked up, with the device turned every 10 degrees
OUT/<device>/home_N/<condition>/clip_NNN.wav, labels.csv        the clips, shared out among the homes

With `--signal PLAN`, the JSON that `nmf-localizer signal --json` printed, each home also gets calibration/take.wav: that
signal in one take, with the device turned, not quite exactly and not quite silently, between its steps.

Each home has its own rooms and its own cheap loudspeaker, which stands 1 m away. The rooms are image-source models
(Allen and Berkley, 1979) in which every reflection passes through the device's measured response for its direction.
The responses are horizontal only, so a steep reflection takes that of an unrelated azimuth, and every talker is level
with the device. make_tables.py has the talkers above it.
Tune on `--split train`, which draws on other voices and noises, and on other seeds than 0.
"""

import argparse
import csv
import json
import os
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import fft
from scipy.signal import butter, fftconvolve, resample, resample_poly, sosfilt

from .make_scenes import RATE, at_snr, excerpt, through, write_wav

Rng = np.random.Generator
SPEED_OF_SOUND = 343
TAPS = 8192
STEP = 10
STEEP_DEGREES = 25


class Condition(NamedTuple):
    other_room: bool = False
    metres: tuple[float, float] = (0.7, 1.5)
    ambient_snr: float | None = None
    talkers: int = 1
    # Sound travels 1.5% faster in air that is 9 degrees warmer, which moves every notch up by as much.
    sound_speed_ratio: float = 1


CONDITIONS = {
    "same_room": Condition(),
    "other_room": Condition(other_room=True),
    "far": Condition(metres=(1.8, 3)),
    "noisy": Condition(ambient_snr=10),
    "warm": Condition(sound_speed_ratio=1.015),
    "two": Condition(talkers=2),
}


class Room:
    def __init__(self, rng: Rng) -> None:
        self.size = rng.uniform([4.5, 3.5, 2.4], [7, 5, 3])
        self.microphone = np.r_[self.size[:2] * rng.uniform(0.35, 0.65, 2), rng.uniform(1.0, 1.3)]
        rt60 = rng.uniform(0.3, 0.6)
        x, y, z = self.size
        self.reflection = np.exp(-0.5 * 0.161 * x * y * z / (2 * (x * y + y * z + x * z)) / rt60)  # Eyring
        self.steep_shift = rng.integers(60, 300)

    def place(self, rng: Rng, metres: tuple[float, float]) -> tuple[np.ndarray, float]:
        """A spot at about the microphone's height and away from the walls, with its azimuth."""
        while True:
            azimuth, distance = rng.uniform(0, 2 * np.pi), rng.uniform(*metres)
            spot = self.microphone + [distance * np.cos(azimuth), distance * np.sin(azimuth), rng.uniform(-0.1, 0.1)]
            if np.all(spot > 0.3) and np.all(spot < self.size - 0.3):
                return spot, np.degrees(azimuth)

    def arrivals(self, source: np.ndarray) -> Iterator[np.ndarray]:
        """From a source that faces the microphone: each ray's azimuth, elevation, delay in samples and gain."""
        reach = 0.9 * TAPS / RATE * SPEED_OF_SOUND
        orders = np.meshgrid(*(np.arange(-n, n + 1) for n in (0.5 * reach / self.size).astype(int)), indexing="ij")
        orders = np.stack([order.ravel() for order in orders], 1)
        mirrored = orders % 2 == 1
        rays = orders * self.size + np.where(mirrored, self.size - source, source) - self.microphone
        distance = np.linalg.norm(rays, axis=1)
        facing = (self.microphone - source) / np.linalg.norm(self.microphone - source)
        leaving = np.where(mirrored, rays, -rays) / distance[:, None]
        gain = self.reflection ** np.abs(orders).sum(1) / distance * (0.65 + 0.35 * leaving @ facing)
        # Random signs stand for scattering, and keep the late reflections from adding up at 0 Hz.
        gain *= np.where(np.abs(orders).sum(1) > 2, 1 - 2 * ((orders @ [7919, 104729, 1299709]) % 97 % 2), 1)
        azimuth, elevation = np.degrees([np.arctan2(rays[:, 1], rays[:, 0]), np.arcsin(rays[:, 2] / distance)])
        delay = np.round(distance / SPEED_OF_SOUND * RATE).astype(int)
        return (values[distance < reach] for values in (azimuth, elevation, delay, gain))

    def response(self, spectra: np.ndarray, source: np.ndarray, turned: float = 0.0) -> np.ndarray:
        """To a device that is turned by so many degrees."""
        azimuth, elevation, delay, gain = self.arrivals(source)
        azimuth = azimuth - turned + (np.abs(elevation) > STEEP_DEGREES) * self.steep_shift * np.sign(elevation)
        trains = np.zeros((360, TAPS), np.float32)
        np.add.at(trains, (np.round(azimuth).astype(int) % 360, delay), gain)
        return fft.irfft((fft.rfft(trains) * spectra).sum(0))


def cheap_loudspeaker(rng: Rng) -> np.ndarray:
    """A minimum-phase response with no bass, and peaks and dips of some 4 dB."""
    octaves = np.log2(np.maximum(fft.rfftfreq(1024, 1 / RATE), 100) / 100)
    decibels = np.interp(octaves, np.linspace(0, octaves[-1], 20), rng.normal(0, 4, 20))
    cepstrum = fft.irfft(decibels / 8.686) * np.r_[1, np.full(511, 2), 1, np.zeros(511)]
    return sosfilt(butter(2, 180, "high", fs=RATE, output="sos"), fft.irfft(np.exp(fft.rfft(cepstrum))))


def write_calibration(
    rng: Rng, folder: Path, room: Room, spectra: np.ndarray, drift_ppm: float, recorded: str = "recorded"
) -> None:
    """The recorder starts up to half a second before the player, and its clock runs `drift_ppm` faster."""
    source = 0.1 * rng.standard_normal(5 * RATE)
    write_wav(folder / "source.wav", source)
    played = through(cheap_loudspeaker(rng), np.pad(source, (0, RATE)))
    if drift_ppm:
        played = resample(played, round(len(played) * (1 + drift_ppm / 1e6)))
    spot, azimuth = room.place(rng, (1, 1))
    for angle in range(0, 360, STEP):
        take = through(room.response(spectra, spot, azimuth - angle), np.pad(played, (rng.integers(RATE // 2), 0)))
        take += at_snr(rng.standard_normal(len(take)), take, 35)
        write_wav(folder / recorded / f"angle_{angle:03d}/take.wav", 0.25 * take)


def write_one_take(rng: Rng, folder: Path, room: Room, spectra: np.ndarray, drift_ppm: float, plan: dict) -> None:
    """The recorder starts up to five seconds early. Each turn misses its mark by a degree or so, and knocks the device."""
    signal, rate = soundfile.read(plan["output"], always_2d=True)
    played = through(cheap_loudspeaker(rng), resample_poly(signal[:, 0], RATE, rate))
    spot, azimuth = room.place(rng, (1, 1))
    steps, take = plan["steps"], np.zeros(len(played) + TAPS)
    turns = [round(RATE * (before["end"] + after["start"]) / 2) for before, after in zip(steps, steps[1:])]
    for step, start, end in zip(steps, [0, *turns], [*turns, len(played)]):
        response = room.response(spectra, spot, azimuth - step["angle"] - rng.normal(0, 1))
        take[start : end + TAPS - 1] += fftconvolve(played[start:end], response)
    level = np.concatenate([take[round(RATE * step["start"]) : round(RATE * step["end"])] for step in steps]).std()
    for turn in turns:
        take[turn : turn + 1600] += 2 * level * rng.standard_normal(1600) * np.exp(-np.arange(1600) / 200)
    take = np.pad(take, (rng.integers(5 * RATE), RATE))
    take = resample(take, round(len(take) * (1 + drift_ppm / 1e6)))
    take += level / 10 ** (35 / 20) * rng.standard_normal(len(take))
    write_wav(folder / "take.wav", 0.7 * take / np.abs(take).max())


def write_condition(
    rng: Rng,
    folder: Path,
    condition: Condition,
    clips: int,
    room: Room,
    responses: np.ndarray,
    speakers: list[np.ndarray],
    noises: list[np.ndarray],
) -> None:
    if condition.other_room:
        room = Room(rng)
    stretched = resample(
        np.pad(responses, ((0, 0), (0, 2000 - responses.shape[1]))), round(2000 / condition.sound_speed_ratio), axis=1
    )
    write_clips(rng, folder, condition, clips, room, fft.rfft(stretched.astype(np.float32), TAPS), speakers, noises)


def write_clips(
    rng: Rng,
    folder: Path,
    condition: Condition,
    clips: int,
    room: Room,
    spectra: np.ndarray,
    speakers: list[np.ndarray],
    noises: list[np.ndarray],
) -> None:
    labels = []
    for clip in range(clips):
        while True:
            places = [room.place(rng, condition.metres) for _ in range(condition.talkers)]
            if len(places) == 1 or abs((places[0][1] - places[1][1] + 180) % 360 - 180) >= 20:
                break
        voices = rng.choice(len(speakers), len(places), replace=False)
        images = [
            through(room.response(spectra, spot), excerpt(rng, speakers[v], 3 * RATE)) for (spot, _), v in zip(places, voices)
        ]
        talkers = sum(image / image.std() for image in images)
        mixture = talkers + at_snr(rng.standard_normal(len(talkers)), talkers, 30)
        if condition.ambient_snr is not None:
            noise = excerpt(rng, noises[rng.integers(len(noises))], len(talkers))
            mixture += at_snr(
                through(room.response(spectra, room.place(rng, (1.8, 3))[0]), noise), talkers, condition.ambient_snr
            )
        name = f"clip_{clip:03d}.wav"
        write_wav(folder / name, 0.5 * mixture / np.abs(mixture).max())
        labels += [(name, round(azimuth, 1)) for _, azimuth in places]
    with open(folder / "labels.csv", "w", newline="") as file:
        csv.writer(file).writerows([("file", "angle"), *labels])


def seeded(seed: int, *parts: object) -> Rng:
    return np.random.default_rng([seed, zlib.crc32("/".join(map(str, parts)).encode())])


def recordings(data: Path, split: str) -> tuple[list[np.ndarray], list[np.ndarray]]:
    speakers = [soundfile.read(sorted(s.glob("*.flac"))[0])[0] for s in sorted((data / "speech" / split).iterdir())]
    return speakers, [soundfile.read(path)[0] for path in sorted((data / "noise" / split).glob("*.flac"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--data", type=Path, default=os.environ.get("NMF_LOCALIZER_DATA"))
    parser.add_argument("--devices", nargs="+", default=["lego1", "kemar"])
    parser.add_argument("--conditions", nargs="*", default=list(CONDITIONS), choices=CONDITIONS)
    parser.add_argument("--clips", type=int, default=200)
    parser.add_argument("--homes", type=int, default=4)
    parser.add_argument("--drift-ppm", type=float, default=0)
    parser.add_argument("--signal", type=lambda path: json.loads(Path(path).read_text()))
    parser.add_argument("--split", choices=("test", "train"), default="test")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    speakers, noises = recordings(args.data, args.split)
    for device in args.devices:
        responses = np.load(args.data / "devices" / f"{device}.npy").T
        responses /= np.sqrt((responses**2).sum(1).mean())
        for home in range(args.homes):
            random = partial(seeded, args.seed, device, home)
            room, folder = Room(random("room")), args.out / device / f"home_{home}"
            write_calibration(random("calibration"), folder / "calibration", room, fft.rfft(responses, TAPS), args.drift_ppm)
            if args.signal:
                spectra = fft.rfft(responses, TAPS)
                write_one_take(random("take"), folder / "calibration", room, spectra, args.drift_ppm, args.signal)
            for name in args.conditions:
                clips = args.clips // args.homes
                write_condition(random(name), folder / name, CONDITIONS[name], clips, room, responses, speakers, noises)


if __name__ == "__main__":
    main()
