"""Train the mismatch detector, which says whether a recording fits any calibrated direction.

python -m scripts.training.train_judge exact|room DATA BODIES WORK models/listener-exact.npz

It reads the response estimator, `best.npz` of `train_listener.py`, from WORK, and stores both networks in one file, where
the detector's layers are named "judge". `crates/speech/src/estimator/mismatch.rs` runs the same network.
"""

import argparse
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.special import logsumexp

from . import listener, model_file
from .bodies import TAPS
from .listener import JUDGE, Array, Estimate, Weights, dense
from .listener_scenes import Material, Scenes, any_body, calibrated, in_use, load_material, make_scene, stacked
from .spectra import BINS, ECHO_SHARES
from .train_listener import BATCH, CONTEXTS, SHARDS, Batch, draw_batch, sound_of, use_one_core

DIRECTIONS = 72
# Frames of the short spans that pairs of talkers and tracking score.
SPANS = (10, 24)
# How often each calibration is taken to be in use: the right one, another body's, and one of a wrong elevation.
PRIORS = np.array([0.85, 0.08, 0.07], np.float32)
BARE_SHARE = 0.06
STEPS = 6000


def bare(azimuths: np.ndarray, _: np.ndarray) -> np.ndarray:
    return np.tile(np.eye(1, TAPS, 8, np.float32), (len(azimuths), 1))


def make_batch(rng: np.random.Generator, material: Material, at_home: bool) -> Scenes:
    """One body's scenes. `responses` holds the three calibrations, one after the other."""
    body = bare if rng.random() < BARE_SHARE else any_body(rng, material)
    device, tilt = in_use(rng, body, DIRECTIONS, at_home), rng.choice([-1, 1]) * rng.uniform(8, 25)
    sources = ((body, 0), (any_body(rng, material), 0), (body, tilt))
    responses = np.concatenate([calibrated(rng, source, DIRECTIONS, at_home, elevation) for source, elevation in sources])
    scenes = stacked([make_scene(rng, material, device, at_home) | {"responses": responses} for _ in range(BATCH // 2)])
    batch = draw_batch(rng, scenes, np.arange(BATCH // 2), CONTEXTS[0])
    return batch | {"priors": np.tile([0, 3 * PRIORS[1], 0] if body is bare else PRIORS, (BATCH // 2, 1))}


def features(found: Estimate, room_error: Array, responses: Array, scene: Batch, frames: Array) -> tuple[Array, Array]:
    """The detector's inputs, and each direction's log-likelihood relative to their mean."""
    usable, logs, diffuse = scene["usable"], listener.templates(responses), jnp.log(responses.mean(0))
    distance = listener.distances(found, room_error, jnp.concatenate([logs, diffuse[None], jnp.zeros((1, BINS))]), usable)
    contrast = listener.distances(found._replace(response=diffuse), room_error, logs[:: len(ECHO_SHARES)], usable).mean()
    joint = found.echo + listener.density(distance[:-2], usable).reshape(DIRECTIONS, -1)
    scores = jax.nn.logsumexp(joint, 1)
    evidence, bins = jax.nn.logsumexp(scores) - np.log(DIRECTIONS), usable.sum()
    over = jnp.arcsinh((evidence - listener.density(distance[-2:], usable)) / 2)
    misfits = 2 * jnp.log(jnp.array([distance[:-2].min(), distance[-2]]) / bins + 1e-3)
    rest = jnp.array([jnp.log(contrast + 1) - 3, bins / BINS, jnp.log(frames) - 4])
    shares = jnp.exp(found.echo), jax.nn.softmax(jax.nn.logsumexp(joint, 0))
    return jnp.concatenate([over, scores.max()[None] - evidence - 2, misfits, rest, *shares]), scores - evidence


def cases(weights: Weights, scene: Batch) -> tuple[Array, Array, Array]:
    """For each span and calibration: the inputs, the log-likelihood of the truth, and the case's weight."""
    sound, usable, room_error = sound_of(scene), scene["usable"], weights["doubt"] * scene["at_home"]
    attention, clip = listener.attend(weights, sound, usable)
    quiet, frame = listener.background(attention, sound), np.arange(CONTEXTS[0])
    # A short span is scored in the company of others, so both talkers' spans belong to the cases.
    alone = scene["directions"][0] == scene["directions"][1]
    spans = [(scene["long"], alone | ~scene["long"].all())]
    spans += [(jnp.array((frame >= 4 * n) & (frame < 5 * n)), jnp.array(0.5)) for n in SPANS]
    rows = []
    for span, weight in spans:
        found = listener.estimate(weights, listener.pooled_heads(attention, sound, span, quiet), clip, span.sum(), usable)
        for kind, responses in enumerate(scene["responses"].reshape(len(PRIORS), DIRECTIONS, BINS)):
            inputs, scores = features(found, room_error, responses, scene, span.sum())
            near = (scene["directions"][:, None] + np.arange(-1, 2)) % DIRECTIONS
            truth = -30.0 if kind == 1 else jax.nn.logsumexp(scores[near]) - np.log(near.size)
            rows.append((inputs, truth, weight * scene["priors"][kind] * (scene["talking"] & span).any()))
    inputs, truths, counts = (jnp.stack(column) for column in zip(*rows))
    return inputs, truths, counts


def gather(weights: Weights, material: Material, at_home: bool, bodies: int, seed: int) -> list[np.ndarray]:
    rng, cases_of = np.random.default_rng(seed), jax.jit(jax.vmap(partial(cases, listener.with_matrices(weights))))
    parts = zip(*(cases_of(make_batch(rng, material, at_home)) for _ in range(bodies)))
    return [np.concatenate([np.reshape(batch, (-1, *batch.shape[2:])) for batch in part]) for part in parts]


def mismatch_log_odds(detector: Weights, inputs: Array) -> Array:
    return dense(detector, "judge2", jax.nn.relu(dense(detector, "judge1", jax.nn.relu(dense(detector, "judge0", inputs)))))[:, 0]


def loss(detector: Weights, inputs: Array, truths: Array, counts: Array) -> Array:
    """The negative log-likelihood of the true direction, under a mixture with the detector's probability of a mismatch."""
    logits = mismatch_log_odds(detector, inputs)
    surprise = -jnp.logaddexp(jax.nn.log_sigmoid(logits), jax.nn.log_sigmoid(-logits) + truths)
    return (counts * surprise).sum() / counts.sum()


def train(training: list[np.ndarray], validation: list[np.ndarray]) -> Weights:
    rng = np.random.default_rng(0)
    detector: dict = {}
    for index, shape in enumerate([(training[0].shape[1], JUDGE), (JUDGE, JUDGE), (JUDGE, 1)]):
        detector |= {f"judge{index}": rng.normal(0, shape[0] ** -0.5, shape), f"judge{index}_bias": np.zeros(shape[1])}
    optimizer = optax.adamw(optax.cosine_decay_schedule(5e-3, STEPS), weight_decay=0.05)

    @jax.jit
    def step(detector: Weights, state: optax.OptState, batch: list[Array]) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(detector, *batch), state, detector)
        return optax.apply_updates(detector, updates), state

    state, best = optimizer.init(detector), (np.inf, detector)
    for index in range(1, STEPS + 1):
        picked = rng.integers(len(training[0]), size=512)
        detector, state = step(detector, state, [part[picked] for part in training])
        if index % 500 == 0:
            best = min(best, (float(loss(detector, *map(jnp.asarray, validation))), detector), key=lambda pair: pair[0])
    _, truths, counts = validation
    blind = -np.average(logsumexp([np.full_like(truths, np.log(0.15)), np.log(0.85) + truths], 0), weights=counts)
    print(f"held out: loss {best[0]:.3f}, against {blind:.3f} with a fixed probability")
    return best[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("listener", choices=SHARDS)
    for name in ("data", "bodies", "work", "output"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--count", type=int, default=900, help="made-up bodies to train on")
    args = parser.parse_args()
    use_one_core()
    at_home = args.listener == "room"
    weights = {name: jnp.asarray(value) for name, value in np.load(args.work / "best.npz").items()}
    training = gather(weights, load_material(args.data, args.bodies, validation=False), at_home, args.count, seed=2000)
    validation = gather(weights, load_material(args.data, args.bodies, validation=True), at_home, args.count // 5, seed=2001)
    model_file.save(args.output, weights | train(training, validation), listener.describe(args.listener))


if __name__ == "__main__":
    main()
