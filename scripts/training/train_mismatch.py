"""Train the mismatch detector, which says whether a recording fits the calibration closely, loosely or not at all.

python -m scripts.training.train_mismatch exact|room DATA BODIES WORK models/estimator-exact.npz

It reads the response estimator, `best.npz` of `train_estimator.py`, from WORK, and stores both networks in one file.
`crates/speech/src/estimator/mismatch.rs` runs the same network.
"""

import argparse
import pickle
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

from . import estimator, likelihood, model_file
from .bodies import TAPS, random_body
from .devices import any_body, calibrated, in_use
from .estimator import Estimate
from .estimator_batches import CLIP, Batch, draw_batch, sound_of
from .estimator_scenes import CHANGED, SCENES_A_BODY, Scenes, make_scene, stacked
from .estimator_weights import SIZES, describe
from .layers import Array, Weights, dense, use_one_core
from .material import Material, load_material
from .spectra import BINS

DIRECTIONS, WIDTH = 72, 24
# Frames of the short spans that pairs of talkers and tracking score.
SPANS = (14, 25)
# How often each calibration is taken to be in use: the right one, another body's, and one of a wrong elevation.
PRIORS = np.array([0.85, 0.08, 0.07], np.float32)
BARE_SHARE, SMOOTH_SHARE = 0.06, 0.2
STEPS = 5000


def bare(azimuths: np.ndarray, _elevations: np.ndarray, _metres: float) -> np.ndarray:
    return np.tile(np.eye(1, TAPS, 8, np.float32), (len(azimuths), 1))


def make_batch(rng: np.random.Generator, material: Material, from_room: bool) -> Scenes:
    """One body's scenes. `responses` holds the three calibrations, one after the other."""
    kind, changed = rng.random(), bool(rng.random() < CHANGED[from_room])
    body = bare if kind < BARE_SHARE else random_body(rng, smooth=True) if kind > 1 - SMOOTH_SHARE else any_body(rng, material)
    device, tilt = in_use(rng, body, DIRECTIONS, from_room, changed), rng.choice([-1, 1]) * rng.uniform(8, 25)
    sources = ((body, 0), (any_body(rng, material), 0), (body, tilt))
    responses = [calibrated(rng, source, DIRECTIONS, from_room, changed, elevation) for source, elevation in sources]
    shared = {"responses": np.concatenate(responses), "changed": np.array(changed)}
    scenes = stacked([make_scene(rng, material, device, from_room) | shared for _ in range(SCENES_A_BODY)])
    batch = draw_batch(rng, scenes, np.arange(SCENES_A_BODY), CLIP, live=0.25, shortened=0)
    return batch | {"priors": np.tile([0, 3 * PRIORS[1], 0] if body is bare else PRIORS, (SCENES_A_BODY, 1))}


def features(weights: Weights, found: Estimate, responses: Array, usable: Array, frames: Array) -> tuple[Array, Array]:
    """The detector's inputs, and each direction's relative log-likelihood if the device has not changed and if it has."""
    logs, diffuse, bins = likelihood.templates(found, responses), jnp.log(responses.mean(0)), usable.sum()
    # The last rows give the distance of each template from the diffuse field.
    rows = jnp.concatenate([logs, diffuse[None], jnp.zeros((1, BINS)), found.response - diffuse + logs])
    errors, inputs, scores = likelihood.errors_of(weights, responses), [], []
    for changed in (0, 1):
        to_templates, to_others, contrasts = jnp.split(
            likelihood.distances(weights, errors, found, changed, rows, usable), [len(logs), len(logs) + 2]
        )
        densities = likelihood.density(found, to_templates, usable)
        evidence = jax.nn.logsumexp(densities) - np.log(len(logs))
        over = jnp.arcsinh((evidence - likelihood.density(found, to_others, usable)) / 2)
        misfits = 2 * jnp.log(jnp.array([to_templates.min(), to_others[0]]) / bins + 1e-3)
        inputs += [*over, densities.max() - evidence - 2, *misfits, jnp.log(contrasts.mean() + 1) - 3]
        scores.append(densities - evidence)
    agreement = jnp.minimum(jnp.exp((scores[0] + scores[1]) / 2).mean(), 1)
    inputs += [jnp.log(1.01 - agreement) + 2, found.clarity / 2, 2 * jnp.log(found.sharpness)]
    inputs += [jnp.log(found.diffuse_share) @ usable / bins / 2, bins / BINS, jnp.log(frames) - 4]
    return jnp.stack(inputs), jnp.stack(scores)


def cases(weights: Weights, scene: Batch) -> list[Array]:
    """For each span and calibration: the inputs, the log-likelihoods, which directions are right, and the case's weight."""
    sound, usable, frame = sound_of(scene), scene["usable"], np.arange(CLIP)
    attention, _ = estimator.attend(weights, sound, usable, scene["live"])
    background, calibrations = (
        estimator.background_of(attention, sound),
        scene["responses"].reshape(len(PRIORS), DIRECTIONS, BINS),
    )
    near = (((np.arange(DIRECTIONS) - scene["directions"][:, None] + 1) % DIRECTIONS) <= 2).mean(0)

    def of_span(span: Array, weight: Array) -> tuple[Array, ...]:
        found = estimator.estimate(weights, attention, sound, background, span, usable)
        inputs, scores = jax.vmap(partial(features, weights, found, usable=usable, frames=span.sum()))(calibrations)
        return inputs, scores, near * np.array([[1], [0], [1]]), weight * scene["priors"] * (scene["talking"] & span).any()

    # A short span is scored in the company of others, so both talkers' spans belong to the cases.
    alone = scene["directions"][0] == scene["directions"][1]
    spans = jnp.stack([scene["long"], *((frame >= 4 * n) & (frame < 5 * n) for n in SPANS)])
    parts = jax.vmap(of_span)(spans, jnp.array([alone | ~scene["long"].all(), 0.3, 0.3]))
    return [part.reshape(-1, *part.shape[2:]) for part in parts]


def gather(weights: Weights, args: argparse.Namespace, validation: bool) -> list[np.ndarray]:
    """The scenes are kept in WORK."""
    path, rng = args.work / f"mismatch_{'validation' if validation else 'train'}.pickle", np.random.default_rng(2000 + validation)
    if not path.exists():
        material = load_material(args.data, args.bodies, validation, compressed_voices=True)
        count = args.count // 5 if validation else args.count
        path.write_bytes(pickle.dumps([make_batch(rng, material, args.calibrations == "room") for _ in range(count)]))
    cases_of = jax.jit(partial(jax.lax.map, partial(cases, likelihood.with_matrices(weights))))
    parts = zip(*(cases_of(batch) for batch in pickle.loads(path.read_bytes())))
    columns = [np.concatenate([np.reshape(batch, (-1, *batch.shape[2:])) for batch in part]) for part in parts]
    return [column[columns[-1] > 0] for column in columns]


def verdicts(detector: Weights, inputs: Array) -> tuple[Array, Array, Array]:
    """The log odds of a mismatch, those of changed responses, and a factor on the log-likelihoods under the latter."""
    hidden = jax.nn.relu(dense(detector, "mismatch1", jax.nn.relu(dense(detector, "mismatch0", inputs))))
    mismatch, changed, sharpness = dense(detector, "mismatch2", hidden).T
    return mismatch, changed, jnp.exp(jnp.clip(sharpness / 2, -2, 1))


def loss(detector: Weights, inputs: Array, scores: Array, near: Array, counts: Array) -> Array:
    """The negative log-likelihood of the true direction, under the mixture of the three cases."""
    mismatch, changed, sharpness = verdicts(detector, inputs)
    loose, share = jax.vmap(likelihood.relative)(sharpness[:, None] * scores[:, 1]), jax.nn.sigmoid(changed)[:, None]
    true = (((1 - share) * jnp.exp(scores[:, 0]) + share * jnp.exp(loose)) * near).sum(1) / 3
    return -(counts @ likelihood.hedged(jnp.log(true + 1e-12), -mismatch)) / counts.sum()


def train(training: list[np.ndarray], validation: list[np.ndarray]) -> Weights:
    rng, detector = np.random.default_rng(0), {}
    for index, shape in enumerate([(training[0].shape[1], WIDTH), (WIDTH, WIDTH), (WIDTH, 3)]):
        detector[f"mismatch{index}"] = jnp.asarray(rng.normal(0, shape[0] ** -0.5, shape))
        detector[f"mismatch{index}_bias"] = jnp.zeros(shape[1])
    optimizer = optax.adamw(optax.cosine_decay_schedule(5e-3, STEPS), weight_decay=0.05)

    @jax.jit
    def step(detector: Weights, state: optax.OptState, batch: list[Array]) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(detector, *batch), state, detector)
        return optax.apply_updates(detector, updates), state

    state, best, held_out = optimizer.init(detector), (np.inf, detector), jax.jit(loss)
    for index in range(1, STEPS + 1):
        picked = rng.integers(len(training[0]), size=512)
        detector, state = step(detector, state, [part[picked] for part in training])
        if index % 500 == 0:
            best = min(best, (float(held_out(detector, *validation)), detector), key=lambda pair: pair[0])
    fixed = jax.tree.map(jnp.zeros_like, detector) | {"mismatch2_bias": jnp.array([-1.7, -1.0, 0.0])}
    print(f"held out: loss {best[0]:.3f}, against {held_out(fixed, *validation):.3f} with fixed probabilities")
    return best[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("calibrations", choices=SIZES)
    for name in ("data", "bodies", "work", "output"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--count", type=int, default=900, help="made-up bodies to train on")
    args = parser.parse_args()
    use_one_core()
    weights = model_file.load(args.work / "best.npz")
    weights |= train(gather(weights, args, validation=False), gather(weights, args, validation=True))
    model_file.save(args.output, weights, describe(weights, args.calibrations))


if __name__ == "__main__":
    main()
