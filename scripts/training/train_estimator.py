"""Train a response estimator on the train folders and the rooms of DATA. Needs jax and optax too.

python -m scripts.training.train_estimator exact|room DATA BODIES WORK [--from models/estimator-exact.npz]

One estimator serves exact calibrations, and one those that were cut from a room's. BODIES holds .npy files from
`scripts/measure/bodies.py`. WORK keeps the scenes and a checkpoint, from which the same command goes on, and gets
`best.npz`, the weights that did best on held-out voices, noises, rooms and bodies. `train_mismatch.py` makes the file
in `models/` from that. With glibc and AVX-512, these settings make a step about three times as quick:
MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=2000000000 MALLOC_TRIM_THRESHOLD_=4000000000
XLA_FLAGS="--xla_cpu_prefer_vector_width=512 --xla_cpu_experimental_ynn_fusion_type=dot --xla_cpu_use_fusion_emitters=false"
"""

import argparse
import pickle
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

from . import model_file
from .estimator_batches import CLIP, Batch, draw_batch
from .estimator_loss import clip_loss, describe, spans_loss
from .estimator_scenes import Scenes, make_scenes
from .estimator_weights import SIZES, expanded, initial_weights, trainable
from .layers import Array, Weights, use_one_core
from .likelihood import with_matrices
from .material import load_material
from .scenes import Rng

DIRECTIONS = 24
SHARDS, SHARD, VALIDATION_SHARD = 15, 4000, 2400
# Scenes in a step that are scored as a clip, and as spans; and the frames of the former, step by step.
CLIPS, SPANNED, LENGTHS = 12, 3, [CLIP, CLIP, CLIP, 30, CLIP, CLIP, CLIP, 90]
# The share of short spans that are shorter than a tracker's. With no reverberation, a span needs no onset.
SHORTENED = {"exact": 0.75, "room": 0.2}
STEPS_A_CHECK = 2000
MUON_RATE, ADAM_RATE = 8e-3, 3e-3
HIDDEN_LAYERS = {"hint", "shared", "attention", "summary"} | {f"{stage}{i}" for stage in ("frame", "bin") for i in range(4)}
Loss = Callable[[Weights, Batch], tuple[Array, Array]]


class Sampler:
    """Mostly lone talkers as clips, and mostly pairs as spans."""

    def __init__(self, scenes: Scenes, calibrations: str) -> None:
        self.scenes, self.shortened = scenes, SHORTENED[calibrations]
        is_pair = scenes["directions"][:, 0] != scenes["directions"][:, 1]
        self.cumulative = [np.cumsum(np.where(is_pair, weight, 1)) for weight in (0.2, 4.0)]

    def draw(self, rng: Rng, frames: int) -> list[Scenes]:
        clips, spanned = (np.searchsorted(sums, sums[-1] * rng.random(n)) for sums, n in zip(self.cumulative, (CLIPS, SPANNED)))
        return [
            draw_batch(rng, self.scenes, clips, frames, 0.15, self.shortened),
            draw_batch(rng, self.scenes, spanned, CLIP, 0.4, self.shortened),
        ]


def prepared(weights: Weights) -> Weights:
    return with_matrices(expanded(weights))


@partial(jax.jit, static_argnums=0)
def summed_gradient(loss: Loss, weights: Weights, batch: Batch) -> tuple[Weights, Array]:
    """Scene by scene, which keeps the work in the cache."""
    ready, backwards = jax.vjp(prepared, weights)

    def add(total: Weights, scene: Batch) -> tuple[Weights, Array]:
        gradient, parts = jax.grad(loss, has_aux=True)(ready, scene)
        return jax.tree.map(jnp.add, total, gradient), parts

    total, parts = jax.lax.scan(add, jax.tree.map(jnp.zeros_like, ready), batch)
    return backwards(total)[0], parts.sum(0)


@jax.jit
def validated(weights: Weights, batches: list[Batch]) -> tuple[Array, Array]:
    ready = prepared(weights)
    losses, parts = zip(*(jax.lax.map(partial(loss, ready), batch) for loss, batch in zip((clip_loss, spans_loss), batches)))
    return jnp.concatenate(losses).mean(), jnp.concatenate([part.sum(0) for part in parts])


def make_optimizer(steps: int, pace: float) -> optax.GradientTransformation:
    """Muon for the hidden layers, which learn far sooner under it, and Adam for the rest."""
    rate = optax.linear_schedule(0, pace, 200)
    fall = optax.linear_schedule(1, 0.01, steps * 7 // 8, steps // 8)
    hidden = optax.contrib.muon(lambda step: MUON_RATE * rate(step) * fall(step), weight_decay=0.03)
    rest = optax.adamw(lambda step: ADAM_RATE * rate(step) * fall(step), weight_decay=0.01)
    both = optax.partition({True: hidden, False: rest}, lambda weights: {name: name in HIDDEN_LAYERS for name in weights})
    return optax.apply_if_finite(optax.chain(optax.clip_by_global_norm(2), both), 50)


def train(weights: Weights, training: Sampler, validation: Sampler, steps: int, pace: float, work: Path) -> None:
    optimizer = make_optimizer(steps, pace)

    @jax.jit
    def update(weights: Weights, average: Weights, state: optax.OptState, gradients: tuple[Weights, ...]) -> tuple:
        updates, state = optimizer.update(jax.tree.map(lambda *parts: sum(parts) / (CLIPS + SPANNED), *gradients), state, weights)
        weights = optax.apply_updates(weights, updates)
        return weights, optax.incremental_update(weights, average, 0.003), state

    checkpoint = work / "checkpoint.pickle"
    saved = (
        pickle.loads(checkpoint.read_bytes()) if checkpoint.exists() else (0, np.inf, weights, weights, optimizer.init(weights))
    )
    done, best, weights, average, state = saved
    rng = np.random.default_rng(1)
    held_out = [validation.draw(rng, CLIP) for _ in range(250)]
    while done < steps:
        rng, totals, started = np.random.default_rng(done), np.zeros(10), time.monotonic()
        for index in range(STEPS_A_CHECK):
            batches = training.draw(rng, LENGTHS[index % len(LENGTHS)])
            gradients, parts = zip(*(summed_gradient(loss, weights, b) for loss, b in zip((clip_loss, spans_loss), batches)))
            weights, average, state = update(weights, average, state, gradients)
            totals += np.nan_to_num(np.concatenate(parts))
        losses, parts = zip(*(validated(average, batches) for batches in held_out))
        done, loss = done + STEPS_A_CHECK, float(np.nanmean(losses))
        seconds = time.monotonic() - started
        print(f"{done} ({seconds:.0f} s): {describe(totals)}; held out {loss:.3f}: {describe(np.nansum(parts, 0))}", flush=True)
        if loss < best:
            best = loss
            np.savez(work / "best.npz", allow_pickle=False, **jax.device_get(expanded(average)))
        checkpoint.with_suffix(".new").write_bytes(pickle.dumps(jax.device_get((done, best, weights, average, state))))
        checkpoint.with_suffix(".new").replace(checkpoint)


def cached_scenes(args: argparse.Namespace, validation: bool) -> Sampler:
    """In shards, so that making them can be stopped too."""
    name, shards, count = ("validation", 1, VALIDATION_SHARD) if validation else ("train", args.shards, SHARD)
    paths = [args.work / f"{name}_{index}.npz" for index in range(shards)]
    missing = [(seed, path) for seed, path in enumerate(paths) if not path.exists()]
    if missing:
        # A smooth body is told by the broad shape of the spectrum, which phones and codecs vary more than voices do.
        material = load_material(args.data, args.bodies, validation, compressed_voices=args.calibrations == "room")
        for seed, path in missing:
            scenes = make_scenes(material, count, DIRECTIONS, 1000 * validation + seed, args.calibrations == "room")
            np.savez(path.with_suffix(".new.npz"), allow_pickle=False, **scenes)
            path.with_suffix(".new.npz").replace(path)
    stored = [np.load(path) for path in paths]
    return Sampler({key: np.concatenate([shard[key] for shard in stored]) for key in stored[0]}, args.calibrations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("calibrations", choices=SIZES)
    for name in ("data", "bodies", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--steps", type=int, default=50000)
    parser.add_argument("--shards", type=int, default=SHARDS, help=f"of {SHARD} scenes each")
    parser.add_argument("--pace", type=float, default=1, help="scales the learning rates")
    parser.add_argument("--from", dest="start", type=Path, help="weights to go on from")
    args = parser.parse_args()
    use_one_core()
    args.work.mkdir(parents=True, exist_ok=True)
    training, validation = cached_scenes(args, validation=False), cached_scenes(args, validation=True)
    if args.start:
        weights = trainable(model_file.load(args.start), args.calibrations)
    else:
        weights = initial_weights(np.random.default_rng(0), args.calibrations)
    train(weights, training, validation, args.steps, args.pace, args.work)


if __name__ == "__main__":
    main()
