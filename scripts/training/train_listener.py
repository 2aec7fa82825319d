"""Train a listener on the train folders and the rooms of DATA. Needs jax and optax too.

python -m scripts.training.train_listener exact|room DATA BODIES WORK [--from models/listener-exact.npz]

One listener serves exact calibrations, and one those that were cut from a room's. BODIES holds .npy files from
`scripts/measure/bodies.py`. WORK keeps the scenes and a checkpoint, from which the same
command goes on, and gets `best.npz`, the weights that did best on held-out voices, noises, rooms and bodies.
`train_judge.py` makes the file in `models/` from that. With glibc, these settings halve the time of a step:
MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=2000000000 MALLOC_TRIM_THRESHOLD_=4000000000
"""

import argparse
import os
import pickle
import time
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

from . import listener, model_file
from .listener import Array, Attention, Sound, Weights
from .listener_scenes import FLOOR, STEPS, Scenes, load_material, make_scenes
from .scenes import FRAMES
from .spectra import BINS

BATCH = 16
DIRECTIONS = 24
SHARD, VALIDATION_SHARD = 4000, 800
# The kind of each 4000 scenes.
SHARDS = {"exact": 5 * ["varied", "plain", "smooth"], "room": 12 * ["home"]}
CONTEXTS = [186, 186, 125, 186, 186, 186, 30]
# Frames of the longest span that tracking and pairs of talkers score alone.
SHORT = 26
DETECTION_WEIGHT = 3
SHORT_WEIGHT = 0.5
STEPS_A_CHECK = 2000
MUON_RATE, ADAM_RATE = 8e-3, 3e-3
HIDDEN_LAYERS = {"frame0", "frame1", "frame2", "frame3", "hint", "shared", "cell", "bin0", "bin1", "bin2", "bin3", "summary"}
Batch = dict[str, Array]


def sound_of(scene: Batch) -> Sound:
    power, onset_power, rises = (scene[name].astype(jnp.float32) / STEPS + FLOOR for name in Sound._fields)
    return Sound(jnp.exp(power), jnp.exp(onset_power), (rises + 5) / 2)


def scene_loss(weights: Weights, scene: Batch) -> tuple[Array, Array]:
    sound, usable, doubt = sound_of(scene), scene["usable"], weights["doubt"] * scene["at_home"]
    attention, clip = listener.attend(weights, sound, usable)
    quiet, logs = listener.background(attention, sound), listener.templates(scene["responses"])

    def surprise(frames: slice, span: Array) -> Array:
        """Its weight, and that times the surprise at the true direction."""
        heard = Attention(*(part[..., frames] for part in attention)), Sound(*(part[frames] for part in sound))
        found = listener.estimate(weights, listener.pooled_heads(*heard, span, quiet), clip, span.sum(), usable)
        scores = listener.log_likelihoods(found, listener.distances(found, doubt, logs, usable), usable)
        # The answer must be the talker who is heard more in the span than in the rest of the clip. If either would do,
        # the listener would learn to answer from the context, and the weaker one would get no spans.
        shares = (span @ scene["shares"][frames] / (scene["shares"].sum(0) + 1e-3) + 1e-3) ** 6
        nats = jax.nn.logsumexp(scores) - jax.nn.logsumexp(scores[scene["directions"]], b=shares / shares.max())
        weight = jnp.where((scene["talking"][frames] & span).any(), 1, 0.3) * scene["talking"].any()
        return weight * jnp.array([1, nats])

    start, alone = (len(sound.power) - SHORT) // 2, scene["directions"][0] == scene["directions"][1]
    long, short = surprise(slice(None), scene["long"]), surprise(slice(start, start + SHORT), scene["short"])
    detection = optax.sigmoid_binary_cross_entropy(attention.talking, scene["talking"]).mean()
    whole = scene["long"].all() & alone
    parts = jnp.concatenate([long * whole, short, jnp.array([1, detection])])
    return long[1] + SHORT_WEIGHT * short[1] + DETECTION_WEIGHT * detection, parts


def roll_offs(rng: np.random.Generator, top: np.ndarray) -> np.ndarray:
    """What resamplers take from the last bins of a band, as gains of power."""
    slope = np.maximum(1 - (top - np.arange(BINS)) / rng.uniform(3, 22, top.shape), 0).clip(max=1)
    return np.exp(-(slope ** rng.uniform(2, 4, top.shape)) * rng.exponential(1.2, top.shape) * (rng.random(top.shape) < 0.1))


def draw_batch(rng: np.random.Generator, scenes: Scenes, picked: np.ndarray, context: int) -> Scenes:
    count = len(picked)
    window = rng.integers(FRAMES - context + 1, size=(count, 1)) + np.arange(context)
    top = np.where(rng.random(count) < 0.08, rng.integers(22, BINS, count), BINS)
    top = np.where(rng.random(count) < 0.08, rng.integers(112, BINS, count), top)[:, None]
    bottom = np.where(rng.random(count) < 0.1, rng.uniform(0, 0.4, count) * rng.random(count), 0)[:, None] * top
    # Whole clips mostly. Of two talkers, the latest short span, as in tracking.
    alone = np.equal(*scenes["directions"][picked].T)
    shortest = np.where(scenes["at_home"][picked], 12, 5)
    part = np.exp(rng.uniform(np.log(2 * shortest / 3), np.log(np.where(alone, context, SHORT))))
    length = np.where(rng.random(count) < np.where(alone, 0.92, 0.1), context, part).astype(int)
    offset = np.arange(context) - np.where(rng.random(count) < 0.4, context - length, rng.integers(context - length + 1))[:, None]
    # Either side of the calibration may have been resampled.
    colouring = roll_offs(rng, top) / roll_offs(rng, top)
    return {name: scenes[name][picked[:, None], window] for name in (*Sound._fields, "talking")} | {
        "shares": scenes["shares"][picked[:, None], window].astype(np.float32),
        "directions": scenes["directions"][picked],
        "at_home": scenes["at_home"][picked],
        "responses": (scenes["responses"][picked] * colouring[:, None]).astype(np.float32),
        "usable": ((np.arange(BINS) >= bottom) & (np.arange(BINS) < top)).astype(np.float32),
        "long": (offset >= 0) & (offset < length[:, None]),
        "short": np.arange(SHORT) < np.exp(rng.uniform(np.log(shortest[:, None]), np.log(SHORT + 1))).astype(int),
    }


def mean_loss(weights: Weights, batch: Batch) -> tuple[Array, Array]:
    losses, parts = jax.vmap(partial(scene_loss, listener.with_matrices(listener.expanded(weights))))(batch)
    return losses.mean(), parts.sum(0)


def describe(totals: np.ndarray) -> str:
    return "whole {:.3f}, short {:.3f}, detection {:.3f}".format(*totals[1::2] / totals[::2])


def make_optimizer(steps: int, pace: float) -> optax.GradientTransformation:
    """Muon for the hidden layers, which learn far sooner under it, and Adam for the rest."""
    rate = optax.linear_schedule(0, pace, 100)
    fall = optax.linear_schedule(1, 0.01, steps * 3 // 4, steps // 4)
    hidden = optax.contrib.muon(lambda step: MUON_RATE * rate(step) * fall(step), weight_decay=0.03)
    rest = optax.adamw(lambda step: ADAM_RATE * rate(step) * fall(step), weight_decay=0.01)
    both = optax.partition({True: hidden, False: rest}, lambda weights: {name: name in HIDDEN_LAYERS for name in weights})
    return optax.apply_if_finite(optax.chain(optax.clip_by_global_norm(2), both), 50)


def first_weights(stored_at: Path | None) -> Weights:
    """Random ones, or the ones that expand to those of a file."""
    weights = listener.initial_weights(np.random.default_rng(0))
    if stored_at is None:
        return weights
    stored = {name: value for name, value in model_file.load(stored_at).items() if name in weights}
    curves = {name: value for name, value in weights.items() if value.shape != stored[name].shape}
    optimizer = optax.adam(optax.cosine_decay_schedule(0.1, 4000))

    def misfit(curves: Weights) -> Array:
        found = listener.expanded(stored | curves)
        return sum((((found[name] - stored[name]) ** 2).sum() for name in curves), jnp.zeros(()))

    def step(_: int, known: tuple[Weights, optax.OptState]) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(misfit)(known[0]), known[1])
        return optax.apply_updates(known[0], updates), state

    return stored | jax.lax.fori_loop(0, 4000, step, (curves, optimizer.init(curves)))[0]


def train(weights: Weights, scenes: Scenes, validation: Scenes, steps: int, pace: float, work: Path) -> None:
    optimizer = make_optimizer(steps, pace)

    @jax.jit
    def step(weights: Weights, average: Weights, state: optax.OptState, batch: Batch) -> tuple:
        gradient, parts = jax.grad(mean_loss, has_aux=True)(weights, batch)
        updates, state = optimizer.update(gradient, state, weights)
        weights = optax.apply_updates(weights, updates)
        return weights, optax.incremental_update(weights, average, 0.004), state, parts

    checkpoint = work / "checkpoint.pickle"
    saved = (
        pickle.loads(checkpoint.read_bytes()) if checkpoint.exists() else (0, np.inf, weights, weights, optimizer.init(weights))
    )
    done, best, weights, average, state = saved
    rng, judged = np.random.default_rng(1), jax.jit(mean_loss)
    held_out = [draw_batch(rng, validation, picked, CONTEXTS[0]) for picked in np.arange(3 * VALIDATION_SHARD).reshape(-1, BATCH)]
    while done < steps:
        rng, totals, started = np.random.default_rng(done), np.zeros(6), time.monotonic()
        for index in range(STEPS_A_CHECK):
            picked = rng.integers(len(scenes["directions"]), size=BATCH)
            batch = draw_batch(rng, scenes, picked, CONTEXTS[index % len(CONTEXTS)])
            weights, average, state, parts = step(weights, average, state, batch)
            totals += np.nan_to_num(parts)
        losses, parts = zip(*(judged(average, batch) for batch in held_out))
        done, loss = done + STEPS_A_CHECK, float(np.nanmean(losses))
        seconds = time.monotonic() - started
        print(f"{done} ({seconds:.0f} s): {describe(totals)}; held out {loss:.3f}: {describe(np.nansum(parts, 0))}", flush=True)
        if loss < best:
            best = loss
            np.savez(work / "best.npz", **{name: np.asarray(value) for name, value in listener.expanded(average).items()})
        checkpoint.with_suffix(".new").write_bytes(pickle.dumps(jax.device_get((done, best, weights, average, state))))
        checkpoint.with_suffix(".new").replace(checkpoint)


def cached_scenes(args: argparse.Namespace, validation: bool) -> Scenes:
    """In shards, so that making them can be stopped too."""
    name, kinds = ("validation", SHARDS[args.listener][:3]) if validation else ("train", SHARDS[args.listener])
    paths = [args.work / f"{name}_{index}.npz" for index in range(len(kinds))]
    missing = [(seed, path) for seed, path in enumerate(paths) if not path.exists()]
    if missing:
        material, count = load_material(args.data, args.bodies, validation), VALIDATION_SHARD if validation else SHARD
        for seed, path in missing:
            scenes = make_scenes(material, count, DIRECTIONS, 1000 * validation + seed, kinds[seed])
            np.savez(path.with_suffix(".new.npz"), **scenes)
            path.with_suffix(".new.npz").replace(path)
    shards = [np.load(path) for path in paths]
    return {key: np.concatenate([shard[key] for shard in shards]) for key in shards[0]}


def use_one_core() -> None:
    """XLA's thread pool can deadlock on batched Cholesky factors when there are few cores."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("listener", choices=SHARDS)
    for name in ("data", "bodies", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--steps", type=int, default=50000)
    parser.add_argument("--pace", type=float, default=1, help="scales the learning rates")
    parser.add_argument("--from", dest="start", type=Path, help="weights to go on from")
    args = parser.parse_args()
    use_one_core()
    args.work.mkdir(parents=True, exist_ok=True)
    scenes, validation = cached_scenes(args, validation=False), cached_scenes(args, validation=True)
    train(first_weights(args.start), scenes, validation, args.steps, args.pace, args.work)


if __name__ == "__main__":
    main()
