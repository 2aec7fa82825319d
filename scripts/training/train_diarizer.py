"""Fit the diarizer's clustering, and train its resegmentation. It takes Cargo, and about half an hour on two cores.

NMF_LOCALIZER_DATA=… SPLIT=train python -m scripts.training.train_diarizer [meetings] [clustering] [features] [network]

The meetings are those of `make_varied_meetings.py`. Each is also used with no calibration. The network's checkpoint is chosen
on every device's first home, which it is not trained on.
"""

import json
from pathlib import Path

import jax
import numpy as np
import optax
from scipy.optimize import linear_sum_assignment

from ..measure.common import ROOT, WORK, run_example, run_module, run_parts
from ..measure.meetings import calibrated
from ..measure.score_meetings import activity, rttm_spans
from . import model_file
from .layers import Array, Weights
from .resegmentation import FRAMES, describe, initial_weights, logits

FOLDER, MODELS, SEED = WORK / "varied", ROOT / "models", 3
# Devices, with the homes of each and the meetings in a home.
ARRAYS = {"circle4": (8, 35), "circle6": (2, 20), "cube8": (2, 20), "wide4": (4, 20), "pair": (2, 20), "line4": (2, 20)}
BODIES = {"flat": (8, 60), "heap": (2, 40), "bricks": (2, 40)}
SETS = {"array": ARRAYS, "oneMicrophone": BODIES, "voicesAlone": ARRAYS | BODIES}
GENERATIONS, STEPS, CLIPS, LENGTH = 25, 6000, 48, 96


def folders(kind: str) -> list[Path]:
    return [folder for device in SETS[kind] for folder in sorted((FOLDER / device).glob("home_*/varied"))]


def meetings() -> None:
    for device, (homes, count) in (ARRAYS | BODIES).items():
        sizes = ("--devices", device, "--homes", homes, "--meetings", count)
        run_module("make_varied_meetings", FOLDER, "--split", WORK.name, "--seed", SEED, *sizes)
        calibrated(FOLDER / device)


def clustering() -> None:
    path = MODELS / "diarization.json"
    for kind in SETS:
        numbers = json.loads(run_example("fit_diarizer", MODELS, kind, GENERATIONS, *folders(kind)))
        path.write_text(json.dumps(json.loads(path.read_text()) | {kind: numbers}, indent=2) + "\n")


def features() -> None:
    for kind in SETS:
        run_example("fit_diarizer", MODELS, kind, "features", *folders(kind))


def examples(path: Path) -> np.ndarray:
    """Each cluster's steps, one after the other: the features, and the share of each frame in which its person speaks.
    A cluster that is left over when clusters and people are paired should stay silent."""
    stored = np.load(path)
    clusters, steps, width = stored["features"].shape
    truth = activity(rttm_spans(path.with_suffix("").with_suffix(".rttm")), 25 * steps)
    shares = truth.repeat(FRAMES, 1).reshape(-1, steps, FRAMES, 25).mean(3)
    shared, targets = stored["speaking"][..., 0] @ shares.mean(2).T, np.zeros((clusters, steps, FRAMES))
    for cluster, person in zip(*linear_sum_assignment(-shared)):
        targets[cluster] = shares[person] * (shared[cluster, person] > 0.25 * stored["speaking"][cluster].sum())
    return np.concatenate([stored["features"], targets], 2, dtype=np.float32).reshape(-1, width + FRAMES)


def load(kind: str, held_out: bool) -> np.ndarray:
    chosen = [folder for folder in folders(kind) if (folder.parent.name == "home_0") == held_out]
    return np.concatenate([examples(path) for folder in chosen for path in sorted(folder.glob(f"*.{kind}.npz"))])


def draw(rng: np.random.Generator, rows: np.ndarray, clips: int) -> np.ndarray:
    return rows[np.arange(LENGTH)[:, None] + rng.integers(len(rows) - LENGTH, size=clips)]


@jax.jit
def loss(weights: Weights, batch: Array) -> Array:
    return optax.sigmoid_binary_cross_entropy(logits(weights, batch[..., :-FRAMES]), batch[..., -FRAMES:]).mean()


def network() -> None:
    rng, training = np.random.default_rng(0), [load(kind, False) for kind in SETS]
    validation = [draw(rng, load(kind, True), 800) for kind in SETS]
    schedule = optax.warmup_cosine_decay_schedule(0, 4e-3, 100, STEPS)
    optimizer = optax.chain(optax.clip_by_global_norm(0.5), optax.adamw(schedule, weight_decay=0.1))

    @jax.jit
    def step(weights: Weights, state: optax.OptState, batch: Array) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(weights, batch), state, weights)
        return optax.apply_updates(weights, updates), state

    weights, best = initial_weights(rng), np.inf
    state = optimizer.init(weights)
    for index in range(1, STEPS + 1):
        batch = np.concatenate([draw(rng, rows, CLIPS // len(SETS)) for rows in training], 1)
        # The noise keeps the network from knowing a meeting by the features that are constant in it.
        batch[..., :-FRAMES] += 0.08 * rng.standard_normal(batch[:1, :, :-FRAMES].shape, np.float32)
        weights, state = step(weights, state, batch)
        if index % 500 == 0:
            losses = [round(float(loss(weights, batch)), 4) for batch in validation]
            print(f"step {index}: held-out losses of {dict(zip(SETS, losses))}", flush=True)
            if sum(losses) < best:
                best = sum(losses)
                model_file.save(MODELS / "resegmentation.npz", weights, describe())


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (meetings, clustering, features, network)})
