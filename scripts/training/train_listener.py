#!/usr/bin/env python3
"""Train the listener on DATA/speech/train and DATA/noise/train. Needs numpy, scipy, soundfile, jax and optax.

train_listener.py DATA models/listener.npz
"""

import argparse
import os
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
from listener import Array, Weights, attend, expanded, initial_weights, listen
from scenes import FRAMES, load_corpus, make_scenes
from spectra import BINS

BATCH = 16
CONTEXTS = [192, 128, 192, 128, 32]
DETECTION_WEIGHT = 3


def scene_loss(weights: Weights, scene: dict[str, Array]) -> tuple[Array, Array]:
    power = jnp.exp(scene["log_power"] - scene["log_power"].mean())
    logits, level, talking = attend(weights, power, scene["usable"])
    scores = listen(weights, power, (logits, level), scene["span"], scene["responses"], scene["usable"])
    # The answer must be a talker who is heard in the span, or the listener learns to answer from the context.
    heard = (scene["span"] @ scene["shares"] + 1e-3) ** 3
    surprise = jax.nn.logsumexp(scores) - jax.nn.logsumexp(scores[scene["directions"]], b=heard / heard.max())
    detection = optax.sigmoid_binary_cross_entropy(talking, scene["talking"]).mean()
    counts = jnp.where(scene["talking"].any(), jnp.where((scene["talking"] & scene["span"]).any(), 1, 0.3), 0)
    return counts * surprise + DETECTION_WEIGHT * detection, jnp.array([counts, counts * surprise, counts * detection])


def draw_batch(rng: np.random.Generator, scenes: dict[str, np.ndarray], context: int) -> dict[str, np.ndarray]:
    picked = rng.integers(len(scenes["directions"]), size=BATCH)
    window = rng.integers(FRAMES - context + 1, size=(BATCH, 1)) + np.arange(context)
    top = np.where(rng.random(BATCH) < 0.1, rng.integers(22, BINS, BATCH), BINS)[:, None]
    bottom = np.where(rng.random(BATCH) < 0.1, rng.uniform(0, 0.4, BATCH), 0)[:, None] * top
    # Whole clips mostly, and the short spans that tracking and pairs of talkers use.
    alone = np.equal(*scenes["directions"][picked].T)
    short = np.exp(rng.uniform(np.log(4), np.log(np.where(alone, context, 32))))
    length = np.where(rng.random(BATCH) < np.where(alone, 0.92, 0.15), context, short).astype(int)
    start = np.where(rng.random(BATCH) < 0.3, context - length, rng.integers(context - length + 1))
    offset = np.arange(context) - start[:, None]
    return {
        "log_power": scenes["log_power"][picked[:, None], window].astype(np.float32),
        "talking": scenes["talking"][picked[:, None], window],
        "shares": scenes["shares"][picked[:, None], window],
        "directions": scenes["directions"][picked],
        "responses": scenes["responses"][picked],
        "usable": ((np.arange(BINS) >= bottom) & (np.arange(BINS) < top)).astype(np.float32),
        "span": (offset >= 0) & (offset < length[:, None]),
    }


def train(scenes: dict[str, np.ndarray], steps: int, output: Path) -> None:
    rng = np.random.default_rng(0)
    weights = initial_weights(rng)
    rate = optax.warmup_cosine_decay_schedule(0, 4e-3, 100, steps, 5e-5)
    optimizer = optax.apply_if_finite(optax.chain(optax.clip_by_global_norm(2), optax.adamw(rate, weight_decay=0.02)), 50)
    state = optimizer.init(weights)

    @jax.jit
    def step(weights: Weights, state: optax.OptState, batch: dict[str, Array]) -> tuple[Weights, optax.OptState, Array]:
        def mean_loss(weights: Weights) -> tuple[Array, Array]:
            losses, parts = jax.vmap(partial(scene_loss, expanded(weights)))(batch)
            return losses.mean(), parts.sum(0)

        gradient, parts = jax.grad(mean_loss, has_aux=True)(weights)
        updates, state = optimizer.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, parts

    totals = np.zeros(3)
    for index in range(1, steps + 1):
        weights, state, parts = step(weights, state, draw_batch(rng, scenes, CONTEXTS[index % len(CONTEXTS)]))
        totals += np.nan_to_num(parts)
        if index % 400 == 0 or index == steps:
            print(f"step {index}: surprise {totals[1] / totals[0]:.3f}, detection {totals[2] / totals[0]:.3f}", flush=True)
            np.savez(output, **{name: np.asarray(value) for name, value in expanded(weights).items()})
            totals[:] = 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--scenes", type=int, default=36000)
    parser.add_argument("--steps", type=int, default=18000)
    parser.add_argument("--hold-out", type=int, default=0, help="leave out every Nth speaker, to tune on")
    parser.add_argument("--cache", type=Path, help="an .npz that keeps the scenes between runs")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        # XLA's thread pool can deadlock on batched Cholesky factors when there are few cores.
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    if args.cache and args.cache.exists():
        scenes = dict(np.load(args.cache))
    else:
        scenes = make_scenes(load_corpus(args.data, args.hold_out), args.scenes, seed=0)
        if args.cache:
            np.savez(args.cache, **scenes)
    train(scenes, args.steps, args.output)


if __name__ == "__main__":
    main()
