"""Fit the numbers that turn each response estimator's likelihoods into confidences and counts.

    SPLIT=train NMF_LOCALIZER_DATA=… python -m scripts.training.fit_confidence [--adopt]

It needs the built package and Cargo. It fits on every other clip of the training scenes, and scores the rest. Into
`models/confidence.json` go the `refit`, and the `heldOut` scores of that and of the numbers `inUse`. `--adopt` also puts
the refit to use, as is needed after training an estimator. `crates/localize/src/search/fitted.rs` reads the file.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_expit, logit, logsumexp

from ..measure import homes, make_scenes
from ..measure.common import ROOT, SPLIT, apart, calibration, labels, scenes

FILE = ROOT / "models/confidence.json"
TOLERANCE = 10
# A weak Gaussian prior keeps a weight finite where the classes hardly overlap.
RIDGE = 0.01

Numbers = dict[str, Any]


class Folder(NamedTuple):
    clips: Path
    tf: Path


class Clip(NamedTuple):
    truth: list[float]
    inputs: dict[str, Any]


def folders_of(estimator: str) -> list[Folder]:
    if estimator == "exact":
        return [Folder(scenes(name, kind), calibration(name)) for name in ("lego1", "kemar") for kind in make_scenes.CONDITIONS]
    bodies = [("rooms", "lego1", homes.ROOMS), ("rooms", "kemar", homes.ROOMS), ("tables", "flat", homes.TABLES)]
    return [
        Folder(home / condition, tf)
        for kind, body, conditions in bodies
        for home, tf in zip(homes.homes(kind, body), homes.as_advised(kind, body))
        for condition in conditions
    ]


@contextmanager
def models_with(estimator: str, numbers: Numbers) -> Iterator[Path]:
    """The shipped models, with these numbers in use."""
    with tempfile.TemporaryDirectory() as name:
        for model in FILE.parent.glob("*.npz"):
            (Path(name) / model.name).symlink_to(model)
        (Path(name) / FILE.name).write_text(json.dumps(json.loads(FILE.read_text()) | {estimator: {"inUse": numbers}}))
        yield Path(name)


def run_example(models: Path, tf: Path, files: list[Path]) -> list[Any]:
    command = ["cargo", "run", "--quiet", "--release", "--example", "regression_inputs", "--", models, tf, *files]
    done = subprocess.run(list(map(str, command)), cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def clips_of(estimator: str, numbers: Numbers, folders: list[Folder]) -> list[list[Clip]]:
    """The clips to fit on, and the held-out ones."""
    halves: list[list[Clip]] = [[], []]
    with models_with(estimator, numbers) as models:
        for folder in folders:
            truths = labels(folder.clips)
            for index, (truth, inputs) in enumerate(zip(truths.values(), run_example(models, folder.tf, [*truths]))):
                if inputs:
                    halves[index % 2].append(Clip(truth, inputs))
    return halves


def direction_loss(weight: float, clips: list[Clip]) -> float:
    """Minus the mean log of the posterior's mass within the tolerance of a lone talker."""
    losses = []
    for truth, inputs in (clip for clip in clips if len(clip.truth) == 1):
        scores = weight * np.array(inputs["logLikelihoods"])
        near = [apart(azimuth, truth[0]) <= TOLERANCE for azimuth in inputs["azimuths"]]
        losses.append(logsumexp(scores) - logsumexp(scores[near]))
    return float(np.mean(losses))


def log_odds(probability: float) -> float:
    return float(logit(np.clip(probability, 1e-3, 1 - 1e-3)))


def is_right(angle: float, truth: list[float]) -> bool:
    return min(apart(angle, true) for true in truth) <= TOLERANCE


def table(regression: str, clips: list[Clip]) -> np.ndarray:
    """A row for each case: the features, 1 for the intercept, and the label."""
    rows: list[list[float]] = []
    for truth, inputs in clips:
        if regression == "lone" and len(truth) == 1:
            rows.append([log_odds(inputs["probability"]), 1, is_right(inputs["angle"], truth)])
        elif regression == "member" and len(truth) == 2:
            for member in inputs["pair"]:
                features = [log_odds(member["probability"]), np.log(max(member["gain"], 1e-6)), member["sharpness"]]
                rows.append([*features, 1, is_right(member["angle"], truth)])
        elif regression == "second":
            rows.append([inputs["secondGain"], inputs["misfit"] / 100, 1, len(truth) == 2])
    return np.array(rows, float)


def log_losses(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return -log_expit((2 * rows[:, -1] - 1) * (rows[:, :-1] @ weights))


def logistic(rows: np.ndarray, balanced: bool = False) -> np.ndarray:
    """`balanced` gives both labels the same weight in all."""
    counts = np.where(rows[:, -1] > 0, 0.5 / rows[:, -1].mean(), 0.5 / (1 - rows[:, -1].mean())) if balanced else 1

    def loss(weights: np.ndarray) -> float:
        return float(np.sum(counts * log_losses(weights, rows)) + RIDGE * weights @ weights)

    return minimize(loss, np.zeros(rows.shape[1] - 1)).x


def counted_right(threshold: list[float], rows: np.ndarray) -> float:
    """The mean of the shares of lone talkers and of pairs that this threshold counts right."""
    is_counted, is_pair = rows[:, 0] >= threshold[0] * 100 * rows[:, 1] + threshold[1], rows[:, -1] > 0
    return float(is_counted[is_pair].mean() + (~is_counted[~is_pair]).mean()) / 2


def held_out(estimator: str, numbers: Numbers, folders: list[Folder]) -> dict[str, float]:
    clips = clips_of(estimator, numbers, folders)[1]
    return {
        "directionLoss": direction_loss(numbers["likelihoodWeight"], clips),
        "loneLoss": float(log_losses(np.array(numbers["lone"]), table("lone", clips)).mean()),
        "memberLoss": float(log_losses(np.array(numbers["member"]), table("member", clips)).mean()),
        "countedRight": counted_right(numbers["second"], table("second", clips)),
    }


def fit(estimator: str, start: Numbers, folders: list[Folder]) -> Numbers:
    """The likelihood weight comes first, since the other numbers' inputs depend on it."""
    clips = clips_of(estimator, start, folders)[0]
    numbers = start | {"likelihoodWeight": minimize_scalar(direction_loss, bounds=(0.1, 4), args=(clips,)).x}
    clips = clips_of(estimator, numbers, folders)[0]
    of_gain, of_misfit, intercept = logistic(table("second", clips), balanced=True)
    numbers |= {name: logistic(table(name, clips)).tolist() for name in ("lone", "member")}
    numbers["second"] = [-of_misfit / 100 / of_gain, -intercept / of_gain]
    return numbers


def rounded(value: Any) -> Any:
    return json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.3g}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--adopt", action="store_true")
    adopt = parser.parse_args().adopt
    if SPLIT != "train":
        parser.error("set SPLIT=train: nothing may be fitted on the test scenes")
    results = {}
    for estimator, stored in json.loads(FILE.read_text()).items():
        folders = folders_of(estimator)
        refit = rounded(fit(estimator, stored["inUse"], folders))
        both = {"inUse": refit if adopt else stored["inUse"], "refit": refit}
        results[estimator] = both | {"heldOut": rounded({name: held_out(estimator, both[name], folders) for name in both})}
        print(estimator, json.dumps(results[estimator]), flush=True)
    FILE.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
