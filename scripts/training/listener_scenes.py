"""The response estimator's scenes: voices through made-up bodies, in rooms and on tables, with imperfect calibrations."""

import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import fft
from scipy.signal import resample_poly

from .bodies import FREQS, RATE, TAPS, Body, random_body, smooth_curve, solved_body
from .rooms import Room, random_room, reverb_spectrum
from .scenes import LENGTH, SIZE, Corpus, Rng, ambience, crowd, excerpt, filtered, knocks, stretched, tones, unit, white
from .spectra import frames, onsets, response_power, stft

# Every so-manyth speaker, noise, room and solved body is kept for validation.
HELD_OUT = 8
SCENES_A_BODY = 8
# Scenes hold logarithms as bytes: so many steps a neper, from this floor.
STEPS, FLOOR = 9.0, -13.5
Scenes = dict[str, np.ndarray]


class Material(NamedTuple):
    corpus: Corpus
    # The voices that were recorded with the flattest frequency response.
    plain_voices: list[np.ndarray]
    # Noises that come and go, which are the ones that pass for speech.
    restless: list[np.ndarray]
    rooms: list[np.ndarray]
    solved: list[np.ndarray]


class Device(NamedTuple):
    # Directions x taps: where the talkers really stand, and all round for the reverberation.
    talkers: np.ndarray
    around: np.ndarray
    diffuse: np.ndarray


def read(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path, dtype="float32")
    return resample_poly(samples, RATE, rate).astype(np.float32)


def at_speeds(recordings: list[np.ndarray], speeds: tuple[int, ...]) -> list[np.ndarray]:
    """Other speeds stand in for other speakers and other noises."""
    return [resample_poly(samples, 50, speed).astype(np.float32) for samples in recordings for speed in speeds]


def load_material(data: Path, bodies: Path, validation: bool) -> Material:
    def part(*patterns: str) -> list[Path]:
        paths = [path for pattern in patterns for path in sorted(data.glob(pattern))]
        return [path for path in paths if (zlib.crc32(path.stem.encode()) % HELD_OUT == 0) == validation]

    def speakers(*patterns: str) -> list[np.ndarray]:
        """A long recording is cut up, so that it is drawn more often."""
        joined = [np.concatenate([read(path) for path in sorted(folder.glob("*.flac"))]) for folder in part(*patterns)]
        return [piece for samples in joined for piece in np.array_split(samples, len(samples) // (20 * RATE) + 1)]

    plain_voices = at_speeds(speakers("speech/train/*/"), (45, 47, 50, 50, 50, 53, 56, 60))
    voices = 2 * plain_voices + at_speeds(speakers("more-speech/train/*/", "fullband/train/tsp-*/"), (46, 50, 50, 54, 58))
    noises = {path.stem: at_speeds([read(path)], (50, 50, 62, 85)) for path in part("*noise/train/*.flac")}
    kinds = ("typing", "keys", "kitchen", "music", "instruments", "eating", "crowd", "babble", "clock")
    restless = [samples for name in noises if any(kind in name for kind in kinds) for samples in noises[name]]
    corpus = Corpus(voices, [samples for speeds in noises.values() for samples in speeds])
    solved = [np.load(path) for index, path in enumerate(sorted(bodies.glob("*.npy"))) if (index % 4 == 0) == validation]
    return Material(corpus, plain_voices, restless or corpus.noises, [read(path) for path in part("rooms/*.flac")], solved)


def any_body(rng: Rng, material: Material) -> Body:
    if rng.random() < 0.3:
        return solved_body(rng, material.solved[rng.integers(len(material.solved))])
    return random_body(rng)


def as_cut_from_a_room(rng: Rng, responses: np.ndarray) -> np.ndarray:
    """Cut short, with a trace of the first reflection, and with what could not be told from the loudspeaker."""
    onset, length = np.argmax((responses**2).sum(0) > 0.1 * (responses**2).sum(0).max()), rng.integers(40, 130)
    window = np.cos(np.pi / 2 * np.clip((np.arange(TAPS) - onset - 0.75 * length) / (0.25 * length), 0, 1)) ** 2
    trace = rng.normal(0, 0.12) * np.roll(rng.permutation(responses), int(length * rng.uniform(0.6, 1)), 1)
    octaves, spread = np.log2(np.maximum(FREQS, 100) / 100), rng.uniform(1, 3.5)
    decibels = np.interp(octaves, np.linspace(0, octaves[-1], 20), rng.normal(0, spread, 20))
    return fft.irfft(fft.rfft((responses + trace) * window, 2 * TAPS) * 10 ** (decibels / 20))


def calibrated(rng: Rng, body: Body, directions: int, at_home: bool, elevation: float = 0) -> np.ndarray:
    """Directions x bins of power."""
    responses = body(np.arange(directions) * 360 / directions, np.full(directions, elevation))
    power = response_power(np.roll(as_cut_from_a_room(rng, responses), TAPS // 2, 1) if at_home else responses)
    return (power / power.mean()).astype(np.float32)


def in_use(rng: Rng, body: Body, directions: int, at_home: bool) -> Device:
    """Talkers stand a little off the calibrated directions, and at home also off the loudspeaker's elevation."""
    azimuths = np.arange(directions) * 360 / directions + rng.normal(0, 1.3 if at_home else 0.7, directions)
    talkers = body(azimuths, rng.normal(0, rng.uniform(0, 5) * at_home, directions))
    around = np.concatenate([talkers[:: directions // 12], body(rng.uniform(0, 360, 24), rng.uniform(-15, 45, 24) * at_home)])
    return Device(talkers, around, stretched(np.sqrt(np.mean(np.abs(fft.rfft(around, 512)) ** 2, 0))))


def path_of(rng: Rng, device: Device, direction: int, room: Room | None, metres: tuple[float, float]) -> np.ndarray:
    direct = fft.rfft(device.talkers[direction], SIZE)
    return direct if room is None else direct + reverb_spectrum(rng, room, metres, device.around, device.diffuse)


def spoken(rng: Rng, corpus: Corpus) -> np.ndarray:
    """A stretch that is mostly not a pause. Half of them have a past, which the FFT wraps round to before the start."""
    samples = corpus.voices[rng.integers(len(corpus.voices))]
    part = np.take(samples, rng.integers(max(1, len(samples) - LENGTH)) + np.arange(LENGTH - SIZE, LENGTH), mode="wrap")
    part[: SIZE - LENGTH] *= rng.integers(2)
    return unit(np.roll(part, LENGTH - SIZE))


def talkers(rng: Rng, corpus: Corpus, device: Device, directions: np.ndarray, room: Room | None) -> list[np.ndarray]:
    """Each talker as the microphone hears them. Two talk at once or in turn, and one may start late or stop early."""
    first = np.arange(SIZE) < rng.uniform(0.15, 0.85) * LENGTH
    in_turn = rng.random() < (0.25 if len(directions) == 2 else 0.12)
    metres = (0.6, 1.8) if rng.random() < 0.65 else (0.35, 3.2) if rng.random() < 0.4 else (1.6, 3.2)
    heard = []
    for direction, turn in zip(directions, rng.permutation([first, ~first]) if in_turn else [True, True]):
        spectrum = path_of(rng, device, direction, room, metres)
        if rng.random() < 0.4:
            spectrum = spectrum * stretched(smooth_curve(rng, 257, rng.uniform(1, 4), int(rng.integers(2, 12))))
        heard.append(unit(filtered(spoken(rng, corpus) * turn, spectrum)) * np.float32(10 ** rng.normal(0, 0.1)))
    level = np.sqrt(np.mean(sum(heard) ** 2)) + 1e-9
    return [talker / level for talker in heard]


def keystrokes(rng: Rng) -> np.ndarray:
    """One click again and again, with a thump under it, at a typist's pace."""
    time = np.arange(1600, dtype=np.float32)
    thump = np.sin(time * rng.uniform(0.03, 0.3)) * np.exp(-time / rng.uniform(100, 500)) * rng.exponential(1)
    out, decay, pace = 0.01 * rng.random() * white(rng, LENGTH + 1600), rng.uniform(20, 400), rng.uniform(0.04, 0.2)
    for start in np.cumsum(rng.gamma(2, pace * RATE / 2, 80)).astype(int):
        if start < LENGTH:
            out[start : start + 1600] += rng.lognormal(0, 0.5) * (white(rng, 1600) * np.exp(-time / decay) + thump)
    return out[:LENGTH]


def any_noise(rng: Rng, material: Material) -> np.ndarray:
    kind = rng.random()
    if kind < 0.18:
        return excerpt(rng, material.restless)
    if kind < 0.28:
        return crowd(rng, material.corpus) + rng.exponential(0.5) * unit(knocks(rng))
    return keystrokes(rng) if kind < 0.35 else tones(rng) if kind < 0.4 else ambience(rng, material.corpus)


def background(rng: Rng, material: Material, device: Device, room: Room | None, ambient: bool) -> np.ndarray:
    hiss = white(rng) if rng.random() < 0.65 else filtered(white(rng), stretched((np.arange(257) + 2.0) ** -rng.uniform(0, 1)))
    snr = rng.uniform(25, 35) if rng.random() < 0.45 else rng.uniform(30, 55) if rng.random() < 0.45 else rng.uniform(0, 22)
    noise = unit(hiss) * 10 ** (-snr / 20)
    if ambient:
        directed = rng.random() < (0.7 if room else 0.25)
        path = path_of(rng, device, int(rng.integers(len(device.talkers))), room, (1, 3.2)) if directed else device.diffuse
        response = stretched(smooth_curve(rng, 257, rng.uniform(0, 6), 6))
        noise += unit(filtered(unit(any_noise(rng, material)), path * response)) * 10 ** (-rng.uniform(-4, 22) / 20)
    return noise.astype(np.float32)


def as_bytes(logarithms: np.ndarray) -> np.ndarray:
    return np.clip(np.round((logarithms - FLOOR) * STEPS), 0, 255).astype(np.uint8)


def make_scene(rng: Rng, material: Material, device: Device, at_home: bool) -> Scenes:
    room = random_room(rng, material.rooms) if rng.random() < (0.95 if at_home else 0.25) else None
    directions = rng.choice(len(device.talkers), 2 if rng.random() < 0.33 else 1, replace=False)
    nobody = rng.random() < 0.1
    noise = background(rng, material, device, room, ambient=rng.random() < (0.95 if nobody else 0.36))
    voices = [0 * noise] if nobody else talkers(rng, material.corpus, device, directions, room)
    mixture = unit(sum(voices) + noise)
    each = np.stack([frames(stft(voice.astype(np.float32))) for voice in voices])
    voice = each.sum(0)
    shares = np.mean(each / (voice + frames(stft(noise)) + 1e-12), 2)
    onset_power, rises = onsets(mixture)
    return {
        "power": as_bytes(np.log(frames(stft(mixture)) + 2e-8)),
        "onset_power": as_bytes(np.log(onset_power)),
        "rises": as_bytes(2 * rises - 5),
        "talking": (shares.sum(0) > 0.04) & (voice.sum(1) > 0.01 * voice.sum(1).mean()),
        "directions": directions[[0, -1]],
        "shares": shares[[0, -1]].T.astype(np.float16),
        "at_home": np.array(at_home),
    }


def stacked(scenes: list[Scenes]) -> Scenes:
    return {key: np.stack([scene[key] for scene in scenes]) for key in scenes[0]}


def make_scenes(material: Material, count: int, directions: int, seed: int, kind: str) -> Scenes:
    """`home` ones have calibrations cut from a room's, and the others exact ones. `plain` ones have only plain voices, and
    `smooth` ones a smooth body too: without them the estimator learns to lean on ripples, which a head lacks."""
    rng, at_home, varied = np.random.default_rng(seed), kind == "home", kind in ("home", "varied")
    if not varied:
        material = material._replace(corpus=material.corpus._replace(voices=material.plain_voices))
    scenes: list[Scenes] = []
    while len(scenes) < count:
        body = any_body(rng, material) if varied else random_body(rng, smooth=kind == "smooth")
        device, responses = in_use(rng, body, directions, at_home), calibrated(rng, body, directions, at_home)
        scenes += [make_scene(rng, material, device, at_home) | {"responses": responses} for _ in range(SCENES_A_BODY)]
    return stacked(scenes)
