"""The response estimator's scenes: people and noises, heard through made-up bodies in rooms and on tables."""

import numpy as np
from scipy import fft

from .bodies import RATE, random_body, smooth_curve
from .devices import Device, any_body, calibrated, in_use
from .material import Material
from .room_paths import Setting, early_sound, late_sound, random_setting, random_source
from .rooms import random_room
from .scenes import LENGTH, SIZE, Corpus, Rng, ambience, crowd, excerpt, filtered, knocks, stretched, tones, unit, white
from .spectra import frames, onsets, stft

SCENES_A_BODY = 8
# Scenes hold logarithms as bytes: so many steps a neper, from this floor.
STEPS, FLOOR = 9.0, -13.5
# The degrees by which a head is turned from the device, and how often.
ASIDE, ASIDE_SHARES = np.array([[0, 45], [45, 110], [110, 180]]), [0.62, 0.23, 0.15]
# The share of devices that have changed since their calibration: of exact ones, and of those from a room.
CHANGED = (0.3, 0.18)
Scenes = dict[str, np.ndarray]


def heard(
    rng: Rng,
    sound: np.ndarray,
    device: Device,
    direction: int,
    setting: Setting | None,
    metres: tuple[float, float],
    is_voice: bool,
) -> np.ndarray:
    """From one of the device's directions, through a random equaliser. Some talkers swing their heads."""
    spectrum = fft.rfft(sound.astype(np.float32), SIZE)
    if rng.random() < 0.4 or not is_voice:
        spectrum *= stretched(
            smooth_curve(rng, 257, rng.uniform(1, 4) if is_voice else rng.uniform(0, 6), int(rng.integers(2, 12)))
        )
    if setting is None:
        return unit(fft.irfft(spectrum * fft.rfft(fft.irfft(device.talkers[direction]), SIZE))[:LENGTH])
    source = random_source(rng, setting, 2 * np.pi * direction / len(device.talkers), metres, is_voice)
    aside = rng.choice([-1, 1]) * np.radians(rng.uniform(*rng.choice(ASIDE, p=ASIDE_SHARES)))
    swing = rng.uniform(0.3, 1) if is_voice and rng.random() < 0.15 else 0
    early = early_sound(
        rng, setting, device, device.talkers[direction], source, [aside - swing, aside + swing] if swing else [aside]
    )
    poses = fft.irfft(spectrum * (fft.rfft(early, SIZE) + late_sound(rng, setting, device, source)))[:, :LENGTH]
    if not swing:
        return unit(poses[0])
    phases = np.arange(LENGTH, dtype=np.float32) * (rng.uniform(1, 3) / RATE) + rng.uniform(0, 7)
    return unit(poses[0] + (poses[1] - poses[0]) * (1 + np.sin(phases)) / 2)


def spoken(rng: Rng, corpus: Corpus) -> np.ndarray:
    """A stretch that is mostly not a pause. Half of them have a past, which the FFT wraps round to before the start."""
    samples = corpus.voices[rng.integers(len(corpus.voices))]
    part = np.take(samples, rng.integers(max(1, len(samples) - LENGTH)) + np.arange(LENGTH - SIZE, LENGTH), mode="wrap")
    part[: SIZE - LENGTH] *= rng.integers(2)
    return unit(np.roll(part, LENGTH - SIZE))


def talkers(rng: Rng, corpus: Corpus, device: Device, directions: np.ndarray, setting: Setting | None) -> list[np.ndarray]:
    """Each talker as the microphone hears them. Two talk at once or in turn, and one may start late or stop early."""
    change, overlap = rng.uniform(0.15, 0.85) * LENGTH, rng.choice([0, rng.uniform(-0.1, 0.25)]) * LENGTH
    time = np.arange(SIZE)
    # What lies after LENGTH is the past, and belongs to whoever speaks first.
    turns = [(time < change + overlap) | (time >= LENGTH), (time >= change - overlap) & (time < LENGTH)]
    in_turn = rng.random() < (0.3 if len(directions) == 2 else 0.15)
    metres = (0.6, 1.8) if rng.random() < 0.65 else (0.35, 3.2) if rng.random() < 0.4 else (1.6, 3.2)
    voices = [
        heard(rng, spoken(rng, corpus) * (turns[turn] if in_turn else 1), device, direction, setting, metres, True)
        * np.float32(10 ** rng.normal(0, 0.1))
        for direction, turn in zip(directions, rng.permutation(2))
    ]
    level = np.sqrt(np.mean(sum(voices) ** 2)) + 1e-9
    return [voice / level for voice in voices]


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


def background(rng: Rng, material: Material, device: Device, setting: Setting | None, ambient: bool) -> np.ndarray:
    hiss = white(rng) if rng.random() < 0.65 else filtered(white(rng), stretched((np.arange(257) + 2.0) ** -rng.uniform(0, 1)))
    snr = rng.uniform(25, 35) if rng.random() < 0.45 else rng.uniform(30, 70) if rng.random() < 0.5 else rng.uniform(0, 22)
    noise = unit(hiss) * 10 ** (-snr / 20)
    if ambient:
        sound = unit(any_noise(rng, material))
        if rng.random() < (0.7 if setting else 0.25):
            sound = heard(rng, sound, device, int(rng.integers(len(device.talkers))), setting, (1, 3.2), False)
        else:
            sound = unit(filtered(sound, device.diffuse * stretched(smooth_curve(rng, 257, rng.uniform(0, 6), 6))))
        noise += sound * 10 ** (-rng.uniform(-4, 22) / 20)
    return noise.astype(np.float32)


def as_bytes(logarithms: np.ndarray) -> np.ndarray:
    return np.clip(np.round((logarithms - FLOOR) * STEPS), 0, 255).astype(np.uint8)


def make_scene(rng: Rng, material: Material, device: Device, from_room: bool) -> Scenes:
    in_room = rng.random() < (0.95 if from_room else 0.25)
    setting = random_setting(rng, random_room(rng, material.rooms)) if in_room else None
    directions = rng.choice(len(device.talkers), 2 if rng.random() < 0.4 else 1, replace=False)
    nobody = rng.random() < 0.1
    noise = background(rng, material, device, setting, ambient=rng.random() < (0.95 if nobody else 0.36))
    voices = [0 * noise] if nobody else talkers(rng, material.corpus, device, directions, setting)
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
        # Frames x 2: whether each talker is heard. A lone talker is the first.
        "active": np.pad((shares > 0.04) & (each.sum(2) > 0.03 * each.sum(2).mean(1)[:, None]), ((0, 2 - len(each)), (0, 0))).T,
        "directions": directions[[0, 0 if nobody else -1]],
        "shares": shares[[0, -1]].T.astype(np.float16),
    }


def stacked(scenes: list[Scenes]) -> Scenes:
    return {key: np.stack([scene[key] for scene in scenes]) for key in scenes[0]}


def make_scenes(material: Material, count: int, directions: int, seed: int, from_room: bool) -> Scenes:
    """With calibrations that were cut from a room's, or with exact ones. A third of the latter have only plain voices, and
    another third a smooth body too: without them the estimator learns to lean on ripples, which a head lacks."""
    rng, plain = np.random.default_rng(seed), material._replace(corpus=material.corpus._replace(voices=material.plain_voices))
    scenes: list[Scenes] = []
    while len(scenes) < count:
        kind = "varied" if from_room else rng.choice(["varied", "plain", "smooth"])
        body = any_body(rng, material) if kind == "varied" else random_body(rng, smooth=kind == "smooth")
        changed = bool(rng.random() < CHANGED[from_room])
        device, responses = (
            in_use(rng, body, directions, from_room, changed),
            calibrated(rng, body, directions, from_room, changed),
        )
        shared, voices = {"responses": responses, "changed": np.array(changed)}, material if kind == "varied" else plain
        scenes += [make_scene(rng, voices, device, from_room) | shared for _ in range(SCENES_A_BODY)]
    return stacked(scenes)
