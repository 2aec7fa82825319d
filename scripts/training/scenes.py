"""Training scenes: train speech through made-up devices, in a wide range of rooms, noises and colourings."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from bodies import DIRECTIONS, RATE, random_body, smooth_curve
from scipy import fft
from scipy.signal import resample_poly
from spectra import HOP, frames, response_power, stft

FRAMES = 192
LENGTH = (FRAMES + 1) * HOP
SIZE = 1 << 16
BINS = SIZE // 2 + 1
TAIL_SECONDS = np.arange(SIZE - LENGTH, dtype=np.float32) / RATE
Rng = np.random.Generator


class Corpus(NamedTuple):
    voices: list[np.ndarray]
    noises: list[np.ndarray]


def load_corpus(data: Path, hold_out: int) -> Corpus:
    """Each recording at several speeds, which stand in for other speakers and other noises."""

    def at_speeds(paths: list[Path], speeds: tuple[int, ...]) -> list[np.ndarray]:
        recordings = (soundfile.read(path, dtype="float32")[0] for path in paths)
        return [resample_poly(x, 50, speed).astype(np.float32) for x in recordings for speed in speeds]

    speech = sorted((data / "speech/train").glob("*/*.flac"))
    kept = [path for index, path in enumerate(speech) if not hold_out or index % hold_out]
    noise = sorted((data / "noise/train").glob("*.flac"))
    return Corpus(at_speeds(kept, (47, 50, 50, 50, 53, 56, 60)), at_speeds(noise, (50, 50, 62, 85)))


def excerpt(rng: Rng, recordings: list[np.ndarray]) -> np.ndarray:
    samples = recordings[rng.integers(len(recordings))]
    samples = np.resize(samples, LENGTH) if len(samples) < LENGTH else samples
    start = rng.integers(len(samples) - LENGTH + 1)
    return unit(samples[start : start + LENGTH])


def unit(samples: np.ndarray) -> np.ndarray:
    return (samples / (np.sqrt(np.mean(samples**2)) + 1e-9)).astype(np.float32)


def white(rng: Rng, length: int = LENGTH) -> np.ndarray:
    return rng.standard_normal(length, np.float32)


def filtered(samples: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(samples, SIZE) * spectrum.astype(np.complex64))[:LENGTH]


def stretched(curve: np.ndarray) -> np.ndarray:
    steps = np.interp(np.linspace(0, 1, 1025), np.linspace(0, 1, len(curve)), curve)
    return np.repeat(steps.astype(np.float32), SIZE // 2048)[:BINS]


def knocks(rng: Rng) -> np.ndarray:
    """Clicks and ringing impacts."""
    out = 10 ** rng.uniform(-3, -1) * white(rng, LENGTH + 4000)
    time = np.arange(4000, dtype=np.float32)
    for start in rng.integers(LENGTH, size=rng.integers(2, 25)):
        ring = sum(np.sin(time * rng.uniform(0.1, 3)) for _ in range(3)) * rng.integers(2)
        out[start : start + 4000] += rng.lognormal(0, 0.7) * (white(rng, 4000) + ring) * np.exp(-time / rng.uniform(20, 700))
    return out[:LENGTH]


def ambience(rng: Rng, corpus: Corpus) -> np.ndarray:
    kind = rng.random()
    if kind < 0.15:
        return knocks(rng)
    if kind < 0.27:
        return sum(excerpt(rng, corpus.voices) for _ in range(rng.integers(8, 20)))
    if kind < 0.37:
        return white(rng) * np.exp(np.interp(np.arange(LENGTH), np.linspace(0, LENGTH, 7), rng.normal(0, 0.3, 7)))
    return sum(excerpt(rng, corpus.noises) for _ in range(rng.choice([1, 1, 2, 4])))


class Room(NamedTuple):
    rt60: float
    echo_db: float
    reflections: int


def random_room(rng: Rng) -> Room:
    return Room(np.exp(rng.uniform(np.log(0.12), np.log(1.0))), rng.uniform(-15, 5), rng.choice([0, 0, 2, 6]))


def echo_decay(rt60: float) -> np.ndarray:
    return np.exp(TAIL_SECONDS * np.float32(-6.9 / rt60))


def in_room(rng: Rng, room: Room, body: np.ndarray, direction: int, diffuse: np.ndarray) -> np.ndarray:
    """The spectrum of one direction's response, with early reflections and a diffuse tail."""
    tail = white(rng, len(TAIL_SECONDS)) * echo_decay(room.rt60) * (TAIL_SECONDS > rng.uniform(0.002, 0.02))
    colour = diffuse * stretched(smooth_curve(rng, 65, 1, 12) * 10 ** (np.linspace(0, -rng.uniform(0, 0.4), 65)))
    level = 10 ** (room.echo_db / 20) * np.sqrt(np.mean(body**2) * body.shape[1])
    early = np.zeros(1000, np.float32)
    early[: body.shape[1]] = body[direction]
    for start in rng.integers(25, 700, room.reflections):
        early[start : start + body.shape[1]] += body[rng.integers(DIRECTIONS)] * rng.normal(0, 0.3) * 10 ** (room.echo_db / 30)
    late = fft.rfft(tail.astype(np.float32), SIZE) * colour
    return fft.rfft(early, SIZE) + late * (level / np.sqrt(np.mean(np.abs(late) ** 2)))


def talkers(rng: Rng, corpus: Corpus, body: np.ndarray, directions: np.ndarray, diffuse: np.ndarray) -> list[np.ndarray]:
    """Each talker as the microphone hears them. Two talk at once, or one after the other."""
    room = random_room(rng) if rng.random() < 0.35 else None
    first = np.arange(LENGTH) < rng.uniform(0.15, 0.85) * LENGTH
    turns = [first, ~first] if len(directions) == 2 and rng.random() < 0.4 else [True, True]
    heard = []
    for direction, turn in zip(directions, turns):
        spectrum = in_room(rng, room, body, direction, diffuse) if room else fft.rfft(body[direction], SIZE)
        if rng.random() < 0.5:
            spectrum = spectrum * stretched(smooth_curve(rng, 257, rng.uniform(1, 4), rng.integers(2, 12)))
        heard.append(filtered(excerpt(rng, corpus.voices) * turn, spectrum) * np.float32(10 ** rng.normal(0, 0.12)))
    level = np.sqrt(np.mean(sum(heard) ** 2)) + 1e-9
    return [talker / level for talker in heard]


def background(rng: Rng, corpus: Corpus, body: np.ndarray, diffuse: np.ndarray, ambient: bool) -> np.ndarray:
    hiss = white(rng) if rng.random() < 0.6 else filtered(white(rng), stretched((np.arange(257) + 2.0) ** -rng.uniform(0, 1)))
    noise = unit(hiss) * 10 ** (-(rng.uniform(5, 25) if rng.random() < 0.27 else rng.uniform(25, 50)) / 20)
    if ambient:
        path = diffuse if rng.random() < 0.8 else fft.rfft(body[rng.integers(DIRECTIONS)], SIZE)
        colour = stretched(smooth_curve(rng, 257, rng.uniform(0, 6), 6))
        noise += unit(filtered(unit(ambience(rng, corpus)), path * colour)) * 10 ** (-rng.uniform(0, 22) / 20)
    return noise


def make_scene(rng: Rng, corpus: Corpus, body: np.ndarray) -> dict[str, np.ndarray]:
    diffuse = stretched(np.sqrt(np.mean(np.abs(fft.rfft(body, 512)) ** 2, 0)))
    directions = rng.choice(DIRECTIONS, 2 if rng.random() < 0.36 else 1, replace=False)
    nobody = rng.random() < 0.13
    noise = stft(background(rng, corpus, body, diffuse, ambient=rng.random() < (0.9 if nobody else 0.33)))
    spectra = [0 * noise] if nobody else [stft(talker) for talker in talkers(rng, corpus, body, directions, diffuse)]
    each = np.stack([frames(spectrum) for spectrum in spectra])
    voice = each.sum(0)
    shares = np.mean(each / (voice + frames(noise)), 2)
    return {
        "log_power": np.log(frames(sum(spectra) + noise) + 1e-10).astype(np.float16),
        "talking": (shares.sum(0) > 0.12) & (voice.sum(1) > 0.01 * voice.sum(1).mean()),
        "directions": directions[[0, -1]],
        "shares": shares[[0, -1]].T.astype(np.float32),
    }


def make_scenes(corpus: Corpus, count: int, seed: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(seed)
    scenes = []
    while len(scenes) < count:
        calibrated, body = random_body(rng)
        responses = response_power(calibrated).astype(np.float32)
        scenes += [make_scene(rng, corpus, body) | {"responses": responses} for _ in range(8)]
    return {key: np.stack([scene[key] for scene in scenes]) for key in scenes[0]}
