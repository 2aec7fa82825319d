"""Train the classifier that tells speech from other sounds. `crates/speech/src/classifier.rs` runs it.

python -m scripts.training.train_classifier DATA models/classifier.npz [--steps 6000]

It has the speaker embedding's features. For each pair of frames it gives the shares of speech, of another sound and of the
background in the bins that rise, since those are the ones that vote for a direction. The speakers that `is_held_out` names
and the last fifth of each noise choose the checkpoint.
"""

import argparse
from pathlib import Path

import jax
import numpy as np
import optax
from scipy.signal import butter, resample_poly, sosfilt

from . import model_file, voice
from .bodies import RATE
from .layers import Array, Weights, use_one_core
from .material import read
from .scenes import Rng
from .train_voice import is_held_out, response
from .voice import WIDTHS, band_powers

LAYERS: list[dict[str, object]] = [
    {"type": "dense", "units": 48, "name": "0"},
    *({"type": "dense", "units": 48, "frames": 5, "name": str(at + 1), "skip": str(at)} for at in range(4)),
    {"type": "dense", "units": 6},
]
CLIPS, FRAMES = 32, 128
# The last three outputs are of the pair of frames that came so many pairs earlier. An onset alone tells little.
AHEAD = 4
# Sounds with a throat are the ones that pass for speech, so they are drawn more often.
VOCAL = ("dog", "baby", "rooster", "sneeze", "farm", "birds", "chainsaw", "trumpet")
Sounds = list[np.ndarray]


def at_speeds(samples: np.ndarray, twentieths: tuple[int, ...]) -> Sounds:
    return [band_powers(resample_poly(samples, 20, speed)) for speed in twentieths]


def synthetic(rng: Rng) -> np.ndarray:
    """Four seconds of tones, harmonic or not, or of noise: steady, gliding, switched on and off, or struck."""
    time = np.arange(4 * RATE) / RATE
    since = (time + rng.random()) % rng.uniform(0.15, 2)
    switched, struck = np.clip(200 * (rng.uniform(0.05, 0.8) - since), 0, 1), np.exp(-since / 10 ** rng.uniform(-2.4, -0.3))
    envelope = np.array([np.ones(len(time)), switched, struck])[rng.integers(3)]
    if rng.random() < 0.3:
        band = butter(1, np.sort(10 ** rng.uniform(2, 3.85, 2)), "band", fs=RATE, output="sos")
        return band_powers(envelope * sosfilt(band, rng.standard_normal(len(time))))
    pitch = 10 ** rng.uniform(2.2, 3.6) * (
        1 + rng.choice([0, 0.4]) * rng.random() * np.sin(2 * np.pi * rng.uniform(0.2, 4) * time)
    )
    ratios, slope = np.arange(1, 9) ** rng.choice([1, 1, rng.uniform(1, 1.6)]), rng.uniform(0.5, 3)
    phase = 2 * np.pi * np.cumsum(pitch) / RATE
    partials = [np.sin(ratio * phase) * (ratio * pitch < RATE / 2) / ratio**slope for ratio in ratios]
    return band_powers(envelope * np.sum(partials, 0))


def load(data: Path, held_out: bool) -> tuple[Sounds, Sounds, Sounds]:
    """The band powers of voices, of other sounds and of backgrounds."""
    voices: Sounds = []
    for corpus, speeds in (
        ("speech", (17, 18, 20, 20, 22, 24)),
        ("speakers", (18, 20)),
        ("more-speech", (18, 21)),
        ("fullband", (18, 20, 23)),
    ):
        for folder in sorted((data / corpus / "train").glob("*/")):
            if is_held_out(folder) == held_out:
                voices += at_speeds(np.concatenate([read(path) for path in sorted(folder.iterdir())])[: 20 * RATE], speeds)
    sounds: Sounds = []
    backgrounds: Sounds = []
    for path in sorted(data.glob("*noise/train/*.flac")):
        samples = read(path)
        part = np.split(samples, [len(samples) * 4 // 5])[held_out]
        backgrounds.append(band_powers(part))
        if not any(kind in path.stem for kind in ("babble", "crowd")):
            sounds += at_speeds(part, (11, 14, 17, 20, 23, 28)) * (5 if any(kind in path.stem for kind in VOCAL) else 1)
    return (
        voices,
        sounds + [synthetic(np.random.default_rng([held_out, index])) for index in range(len(sounds) // 3)],
        backgrounds,
    )


def excerpts(rng: Rng, sounds: Sounds) -> np.ndarray:
    """Clips x frames x bands, each at a mean of 1. Of two places in a sound, the louder is taken."""
    chosen = []
    for sound in (sounds[index] for index in rng.integers(len(sounds), size=CLIPS)):
        loudest = max(
            (sound[(start + np.arange(FRAMES)) % len(sound)] for start in rng.integers(len(sound), size=2)), key=np.mean
        )
        chosen.append(loudest / (loudest.mean() + 1e-12))
    return np.array(chosen)


def decibels(rng: Rng, least: float, most: float) -> np.ndarray:
    return 10 ** (rng.uniform(least, most, (CLIPS, 1, 1)).astype(np.float32) / 10)


def scatter(rng: Rng) -> np.ndarray:
    return 1 + (rng.standard_exponential((CLIPS, FRAMES, len(WIDTHS)), np.float32) - 1) / np.sqrt(WIDTHS, dtype=np.float32)


def in_room(rng: Rng, dry: np.ndarray, rt60: float) -> np.ndarray:
    lags = np.arange(FRAMES)[:, None] - np.arange(FRAMES)
    tail = np.where(lags > 0, 10 ** (-6 * 0.016 * np.abs(lags) / rt60), 0).astype(np.float32)
    dry = dry * response(rng, CLIPS, 4, 0)
    direct = dry * response(rng, CLIPS, 0, 3) ** (WIDTHS**-0.4).astype(np.float32)
    return direct + (tail / tail[-1].sum()) @ dry * scatter(rng) * decibels(rng, -20, 8)


def rising(powers: np.ndarray) -> np.ndarray:
    """As `crates/localize/src/array/onsets.rs` weighs the bins."""
    weights, before = np.empty_like(powers), powers[:, :8].mean(1)
    for frame in range(FRAMES):
        weights[:, frame] = WIDTHS / (1 + np.minimum(7 * before / powers[:, frame], 1e4) ** 2)
        before = np.maximum(0.8 * before, 0.5 * (before + powers[:, frame]))
    return weights


def draw(rng: Rng, voices: Sounds, sounds: Sounds, backgrounds: Sounds) -> tuple[np.ndarray, np.ndarray]:
    """Band powers, and the three shares. A clip has a voice, another sound, or both."""
    kinds, rt60 = rng.integers(3, size=(CLIPS, 1, 1)), rng.uniform(0.15, 0.9)
    speech = in_room(rng, excerpts(rng, voices), rt60) * (kinds != 0)
    other = in_room(rng, excerpts(rng, sounds), rt60) * (kinds != 1) * decibels(rng, -6, 6)
    background = excerpts(rng, backgrounds) * decibels(rng, -55, -8) + scatter(rng) * decibels(rng, -55, -15)
    powers = speech + other + background
    weights = rising(powers) / powers
    shares = np.stack([(part * weights).sum(2) for part in (speech, other, background)], 2).reshape(CLIPS, -1, 2, 3).sum(2)
    band = np.arange(len(WIDTHS)) < np.where(rng.random((CLIPS, 1, 1)) < 0.1, rng.integers(50, len(WIDTHS), (CLIPS, 1, 1)), 99)
    return powers * response(rng, CLIPS, rng.uniform(0, 5), rng.uniform(0, 2)) * np.where(
        band, np.float32(1), np.float32(1e-5)
    ), shares / shares.sum(2, keepdims=True)


@jax.jit
def loss(weights: Weights, powers: Array, shares: Array) -> Array:
    logits, entropy = voice.outputs(LAYERS, weights, powers), optax.softmax_cross_entropy
    return (entropy(logits[..., :3], shares).mean() + entropy(logits[:, AHEAD:, 3:], shares[:, :-AHEAD]).mean()) / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("data", "output"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--steps", type=int, default=6000)
    args = parser.parse_args()
    use_one_core()
    training, held_out = load(args.data, False), load(args.data, True)
    validation = [draw(np.random.default_rng([1, index]), *held_out) for index in range(30)]
    schedule = optax.warmup_cosine_decay_schedule(0, 3e-3, 200, args.steps)
    optimizer = optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(schedule, weight_decay=0.05))

    @jax.jit
    def step(weights: Weights, state: optax.OptState, batch: tuple[Array, Array]) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(weights, *batch), state, weights)
        return optax.apply_updates(weights, updates), state

    described: dict[str, object] = {
        "task": "classifier",
        "features": voice.FEATURES,
        "layers": LAYERS,
        "madeBy": ["scripts.training.train_classifier"],
        "trainedOn": [f"{name}/train" for name in ("speech", "speakers", "more-speech", "fullband", "noise", "more-noise")],
    }
    weights = voice.initial_weights(np.random.default_rng(0), LAYERS)
    state, best = optimizer.init(weights), np.inf
    for index in range(1, args.steps + 1):
        weights, state = step(weights, state, draw(np.random.default_rng([0, index]), *training))
        if index % 500 == 0:
            error = float(np.mean([loss(weights, *batch) for batch in validation]))
            print(f"step {index}: a cross-entropy of {error:.4f} on the held-out sounds", flush=True)
            if error < best:
                best = error
                model_file.save(args.output, weights, described)


if __name__ == "__main__":
    main()
