"""Training on made-up arrays: the arguments, the scenes and the loop."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import optax

from . import model_file
from .array_scenes import PART, stored
from .layers import Array, Weights
from .material import Material
from .scenes import Rng


class Recipe(NamedTuple):
    example: Callable[[Rng, Material], np.ndarray]
    initial_weights: Callable[[Rng], Weights]
    clip_loss: Callable[[Weights, Array], Array]
    description: dict[str, object]
    parts: int
    steps: int
    batch: int


def main(usage: str | None, recipe: Recipe) -> None:
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("scenes", type=Path, help="a folder that keeps the scenes for the next run")
    parser.add_argument("output", type=Path, help="training goes on from it, if it is there")
    parser.add_argument("--parts", type=int, default=recipe.parts, help=f"of {PART} scenes each")
    parser.add_argument("--steps", type=int, default=recipe.steps)
    parser.add_argument("--rate", type=float, default=5e-3, help="the peak learning rate")
    args = parser.parse_args()
    clips, held_out = stored(recipe.example, args.data, args.scenes, args.parts)
    rng = np.random.default_rng(0)
    weights = model_file.load(args.output) if args.output.exists() else recipe.initial_weights(rng)
    rate = optax.warmup_cosine_decay_schedule(0, args.rate, 50, args.steps, args.rate / 50)
    optimizer = optax.chain(optax.clip_by_global_norm(1), optax.adamw(rate, weight_decay=0.02))
    state = optimizer.init(weights)

    @jax.jit
    def mean_loss(weights: Weights, batch: Array) -> Array:
        return jax.vmap(recipe.clip_loss, (None, 0))(weights, batch.astype(np.float32)).mean()

    @jax.jit
    def step(weights: Weights, state: optax.OptState, batch: Array) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(mean_loss)(weights, batch), state, weights)
        return optax.apply_updates(weights, updates), state

    for index in range(1, args.steps + 1):
        weights, state = step(weights, state, np.stack([clips[at] for at in rng.integers(len(clips), size=recipe.batch)]))
        if index % 1000 == 0 or index == args.steps:
            loss = np.mean([mean_loss(weights, np.stack(held_out[at : at + 10])) for at in range(0, PART, 10)])
            print(f"step {index}: validation loss {loss:.4f}", flush=True)
            model_file.save(args.output, weights, recipe.description)
