"""Train the speaker embedding. The same call goes on from WORK's checkpoint.

python -m scripts.training.train_voice DATA WORK models/voice.npz [--steps 9000]

A batch is one meeting: its talkers share a device, a room and a noise, and each clip has a direction's response of its
own. So the network cannot learn a recording's microphone for its speaker. The loss is the angular prototypical one (Chung et
al., "In defence of metric learning for speaker recognition", 2020), with a sigmoid loss on the same pairs, which gives
the cosine one scale on every device. The speakers that `is_held_out` names choose the checkpoint.
"""

import argparse
import pickle
import zlib
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

from . import model_file
from .layers import Array, Weights, use_one_core
from .material import read
from .scenes import Rng
from .voice import BANDS, LAYERS, WIDTHS, band_powers, describe, embed, initial_weights

SPEAKERS = 48
# Frames of the two clips of each speaker, and of the lead-in whose reverberation reaches them.
SHORT, LONG, LEAD = 56, 104, 16
# Each speed, in twentieths, makes a speaker of its own.
SPEEDS = (17, 18, 19, 20, 21, 22, 24)


def is_held_out(speaker: Path) -> bool:
    """A third of `speech/train`. The tracker's settings are fitted on meetings of these."""
    return speaker.parents[1].name == "speech" and zlib.crc32(speaker.name.encode()) % 3 == 0


def spoken(samples: np.ndarray) -> np.ndarray:
    """The band powers at a mean of 1, without the long pauses."""
    powers = band_powers(samples)
    level = gaussian_filter1d(powers.mean(1), 4)
    kept = powers[level > 3e-3 * np.percentile(level, 95)]
    return kept / kept.mean()


def load_voices(data: Path, held_out: bool) -> tuple[list[np.ndarray], np.ndarray]:
    """Each voice, and the probability of drawing it. Half of `speakers` are children, so each of them counts for less."""
    voices: list[np.ndarray] = []
    weights: list[float] = []
    for corpus, weight in (("speech", 2.0), ("speakers", 1.0), ("fullband", 2.0)):
        for folder in sorted((data / corpus / "train").glob("*/")):
            if is_held_out(folder) == held_out:
                samples = np.concatenate([read(path) for path in sorted(folder.iterdir())])
                at_speeds = [spoken(resample_poly(samples, speed, 20)) for speed in ((20,) if held_out else SPEEDS)]
                voices += [voice for voice in at_speeds if len(voice) > SHORT + LONG + 4 * LEAD]
                weights += [weight] * (len(voices) - len(weights))
    return voices, np.array(weights) / sum(weights)


def response(rng: Rng, count: int, smooth_db: float, rough_db: float) -> np.ndarray:
    """Random power responses: count x 1 x bands."""
    smooth = gaussian_filter1d(rng.standard_normal((count, BANDS)), 4, axis=1) * 3.7
    return (10 ** ((smooth_db * smooth + rough_db * rng.standard_normal((count, BANDS))) / 10))[:, None].astype(np.float32)


def in_meeting(rng: Rng, pair: list[np.ndarray], noises: list[np.ndarray]) -> list[np.ndarray]:
    device = response(rng, 1, rng.uniform(0, 6), rng.uniform(0, 2.5))
    device[..., rng.integers(52, BANDS) if rng.random() < 0.1 else BANDS :] *= 1e-5
    rt60, body, snr = rng.uniform(0.15, 0.8), rng.uniform(0.5, 3), rng.uniform(5, 40)
    noise, heard = noises[rng.integers(len(noises))] * response(rng, 1, 4, 0)[0], []
    for dry in pair:
        count, frames = dry.shape[:2]
        lags = np.arange(frames)[:, None] - np.arange(frames)
        tail = np.where(lags > 0, 10 ** (-6 * 0.016 * np.abs(lags) / rt60), 0).astype(np.float32)
        dry = dry + np.roll(dry, 1, 0) * (rng.random((count, 1, 1)) < 0.1) * np.float32(0.1)
        # Reflections ripple the response, and a band's reverberant power scatters less the more bins it has.
        direct = dry * response(rng, count, body, 0) * response(rng, count, 0, 2.5) ** (WIDTHS**-0.4).astype(np.float32)
        scatter = 1 + (rng.standard_exponential(dry.shape, np.float32) - 1) / np.sqrt(WIDTHS, dtype=np.float32)
        reverb = (tail / tail[-1].sum()) @ dry * scatter * 10 ** (rng.uniform(-12, 5, (count, 1, 1)).astype(np.float32) / 10)
        starts = rng.integers(len(noise), size=(count, 1))
        background = noise[(starts + np.arange(frames)) % len(noise)] * np.float32(10 ** (-snr / 10))
        hiss = np.roll(scatter, 7, 1) * np.float32(10 ** (-rng.uniform(28, 45) / 10))
        heard.append((((direct + reverb + background) * device + hiss * device.mean())[:, LEAD:]).astype(np.float32))
    return heard


def draw(rng: Rng, voices: list[np.ndarray], weights: np.ndarray, noises: list[np.ndarray]) -> list[np.ndarray]:
    """A short and a long clip of each speaker, which do not overlap."""
    short, long = [], []
    for index in rng.choice(len(voices), min(SPEAKERS, len(voices)), replace=False, p=weights):
        frames, start = len(voices[index]), rng.integers(len(voices[index]))
        later = start + SHORT + LEAD + rng.integers(frames - SHORT - LONG - 2 * LEAD)
        short.append(voices[index][(start + np.arange(SHORT + LEAD)) % frames])
        long.append(voices[index][(later + np.arange(LONG + LEAD)) % frames])
    return in_meeting(rng, [np.array(short), np.array(long)], noises)


@jax.jit
def cosines(weights: Weights, short: Array, long: Array) -> Array:
    return embed(weights, short) @ embed(weights, long).T


def loss(weights: Weights, short: Array, long: Array) -> Array:
    logits, same = 12 * (cosines(weights, short, long) - 0.45), jnp.eye(len(short))
    prototypical = -sum(jnp.diag(jax.nn.log_softmax(logits, axis)).mean() for axis in (0, 1)) / 2
    pairs = optax.sigmoid_binary_cross_entropy(logits, same) * (same + (1 - same) / (len(short) - 1))
    return prototypical + pairs.sum() / len(short)


def equal_error_rate(weights: Weights, batches: list[list[np.ndarray]]) -> float:
    """In per cent, with one threshold for all meetings."""
    scores = np.array([cosines(weights, *batch) for batch in batches])
    same = np.eye(scores.shape[1], dtype=bool)
    right, wrong = scores[:, same], scores[:, ~same]
    return 100 * min(max((right < cosine).mean(), (wrong >= cosine).mean()) for cosine in np.linspace(0, 1, 201))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("data", "work", "output"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--steps", type=int, default=9000)
    args = parser.parse_args()
    use_one_core()
    noises = [band_powers(read(path)) for path in sorted(args.data.glob("*noise/train/*.flac"))]
    noises = [noise / noise.mean() for noise in noises]
    training, held_out = load_voices(args.data, False), load_voices(args.data, True)
    validation = [draw(np.random.default_rng([1, index]), *held_out, noises) for index in range(40)]
    schedule = optax.warmup_cosine_decay_schedule(0, 3e-3, 200, args.steps)
    optimizer = optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(schedule, weight_decay=0.05))

    @jax.jit
    def step(weights: Weights, state: optax.OptState, batch: list[Array]) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(weights, *batch), state, weights)
        return optax.apply_updates(weights, updates), state

    args.work.mkdir(parents=True, exist_ok=True)
    checkpoint, weights = args.work / "voice.pickle", initial_weights(np.random.default_rng(0), LAYERS)
    done, state, best = 0, optimizer.init(weights), np.inf
    if checkpoint.exists():
        done, weights, state, best = pickle.loads(checkpoint.read_bytes())
    for index in range(done + 1, args.steps + 1):
        weights, state = step(weights, state, draw(np.random.default_rng([0, index]), *training, noises))
        if index % 500 == 0:
            error = equal_error_rate(weights, validation)
            print(f"step {index}: an equal error rate of {error:.1f}% on the held-out speakers", flush=True)
            if error < best:
                best = error
                model_file.save(args.output, weights, describe())
            checkpoint.write_bytes(pickle.dumps((index, weights, state, best)))


if __name__ == "__main__":
    main()
