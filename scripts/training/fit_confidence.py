"""Fit the numbers that turn each response estimator's likelihoods into confidences and counts.

    SPLIT=train NMF_LOCALIZER_DATA=… python -m scripts.training.fit_confidence [exact] [room]

Run it after training an estimator. It needs the built package and Cargo. It fits on every other clip of the training
scenes, and scores the rest. The numbers and their `heldOut` scores go into `models/confidence.json`, which
`crates/localize/src/search/fitted.rs` reads.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit, logsumexp

from ..measure import homes, make_people, make_scenes, people, unseen
from ..measure.common import ROOT, SPLIT, apart, calibration, labels, run_example, scenes

FILE = ROOT / "models/confidence.json"
TOLERANCE = 10
# A weak Gaussian prior keeps a weight finite where the classes hardly overlap.
RIDGE = 0.01
# The prior probabilities of a second talker, and of a third beside two.
SECOND, THIRD = 0.35, 0.2

Numbers = dict[str, Any]


class Folder(NamedTuple):
    clips: Path
    tf: Path


class Clip(NamedTuple):
    truth: list[float]
    inputs: dict[str, Any]


def folders_of(estimator: str) -> list[Folder]:
    """The stairway's head is the only device that was measured at several distances, so its far clips count several
    times. Its first ear is left for measuring."""
    near, *far = people.stairway(estimator == "room", ear=1)
    return simulated_folders(estimator) + [Folder(*pair) for pair in [near, *4 * far]]


def simulated_folders(estimator: str) -> list[Folder]:
    if estimator == "exact":
        return [
            Folder(folder, calibration(name))
            for name in ("lego1", "kemar")
            for folder in [*(scenes(name, kind) for kind in make_scenes.CONDITIONS), unseen.make(name, "three")]
        ]
    bodies = [("rooms", "lego1", homes.ROOMS), ("rooms", "kemar", homes.ROOMS), ("tables", "flat", homes.TABLES)]
    return [
        Folder(home / condition, tf)
        for kind, body, conditions in bodies
        for home, tf in zip(homes.homes(kind, body), homes.as_advised(kind, body))
        for condition in conditions
    ] + [
        Folder(home / condition, tf)
        for device in people.DEVICES
        for home, tf in people.homes(device)
        # People often look away, and nothing in a clip tells that its clearest sound is a wall's reflection.
        for condition in (*make_people.CONDITIONS, "away")
    ]


@contextmanager
def models_with(estimator: str, numbers: Numbers) -> Iterator[Path]:
    """The shipped models, with these numbers in use."""
    with tempfile.TemporaryDirectory() as name:
        for model in FILE.parent.glob("*.npz"):
            (Path(name) / model.name).symlink_to(model)
        (Path(name) / FILE.name).write_text(json.dumps(json.loads(FILE.read_text()) | {estimator: numbers}))
        yield Path(name)


def clips_of(estimator: str, numbers: Numbers, folders: list[Folder]) -> list[list[Clip]]:
    """The clips to fit on, and the held-out ones."""
    halves: list[list[Clip]] = [[], []]
    with models_with(estimator, numbers) as models:
        for folder in folders:
            truths = labels(folder.clips)
            lines = run_example("regression_inputs", models, folder.tf, *truths).splitlines()
            for index, (truth, inputs) in enumerate(zip(truths.values(), map(json.loads, lines))):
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
    """A row for each case: the features, 1 for the intercept, the factor by which the product then discounts the
    probability, and the label."""
    rows: list[list[float]] = []
    for truth, inputs in clips:
        lone_factor, member_factor = 1 - np.array(inputs["mismatch"])
        if regression == "lone" and len(truth) == 1:
            rows.append(
                [log_odds(inputs["probability"]), 1, *inputs["robustness"], 1, lone_factor, is_right(inputs["angle"], truth)]
            )
        elif regression == "member" and len(truth) == 2:
            for member in inputs["pair"]:
                features = [log_odds(member["probability"]), np.log(max(member["gain"], 1e-6)), member["sharpness"]]
                rows.append([*features, 1, member_factor, is_right(member["angle"], truth)])
        elif regression == "second" and len(truth) <= 2:
            rows.append([*inputs["second"], 1, 1, len(truth) == 2])
        elif regression == "third" and inputs["third"]:
            rows.append([*inputs["third"], 1, 1, len(truth) == 3])
    return np.array(rows, float)


def log_losses(weights: np.ndarray, rows: np.ndarray, sizes: tuple[int, ...] = ()) -> np.ndarray:
    """Of a product of regressions, if the `sizes` of all but the last are given."""
    factors = [expit(terms.sum(1)) for terms in np.split(rows[:, :-2] * weights, np.cumsum(sizes, dtype=int), 1)]
    probabilities = np.clip(np.prod(factors, 0) * rows[:, -2], 1e-4, 1 - 1e-4)
    return -np.log(np.where(rows[:, -1] > 0, probabilities, 1 - probabilities))


def logistic(rows: np.ndarray, prior: float | None = None) -> list[float]:
    """`prior` is the share of the weight that the true labels get, if not their own."""
    share = rows[:, -1].mean()
    counts = 1 if prior is None else np.where(rows[:, -1] > 0, prior / share, (1 - prior) / (1 - share))

    def loss(weights: np.ndarray) -> float:
        return float(np.sum(counts * log_losses(weights, rows)) + RIDGE * weights @ weights)

    return minimize(loss, np.zeros(rows.shape[1] - 2)).x.tolist()


def lone_regressions(rows: np.ndarray) -> Numbers:
    """Their product has several minima. This start leads to the one in which a low contrast lowers the confidence, and the
    bounds keep a high one from doing so."""

    def loss(weights: np.ndarray) -> float:
        return float(log_losses(weights, rows, (2,)).sum() + 10 * RIDGE * weights @ weights)

    bounds = [(0 if index in (2, 3) else None, None) for index in range(6)]
    weights = minimize(loss, np.array([1, 0.5, 2, 4, -1, 12]), bounds=bounds).x.tolist()
    return {"lone": weights[:2], "robust": weights[2:]}


def counted_right(weights: list[float], rows: np.ndarray) -> float:
    """The mean of the shares of lone talkers and of pairs that are counted right."""
    is_counted, is_pair = rows[:, :-2] @ weights > 0, rows[:, -1] > 0
    return float(is_counted[is_pair].mean() + (~is_counted[~is_pair]).mean()) / 2


def held_out(numbers: Numbers, clips: list[Clip]) -> dict[str, float]:
    return {
        "directionLoss": direction_loss(numbers["likelihoodWeight"], clips),
        "loneLoss": float(log_losses(np.array(numbers["lone"] + numbers["robust"]), table("lone", clips), (2,)).mean()),
        "memberLoss": float(log_losses(np.array(numbers["member"]), table("member", clips)).mean()),
        "countedRight": counted_right(numbers["second"], table("second", clips)),
    }


def fit(estimator: str, start: Numbers, folders: list[Folder]) -> Numbers:
    """The likelihood weight comes first, since the other numbers' inputs depend on it."""
    clips = clips_of(estimator, start, folders)[0]
    weight = minimize_scalar(direction_loss, bounds=(0.1, 4), args=(clips,)).x
    return regressions(estimator, start | {"likelihoodWeight": weight}, folders)


def regressions(estimator: str, numbers: Numbers, folders: list[Folder]) -> Numbers:
    clips, others = clips_of(estimator, numbers, folders)
    numbers |= lone_regressions(table("lone", clips))
    numbers |= {"member": logistic(table("member", clips)), "second": logistic(table("second", clips), SECOND)}
    if estimator == "exact":
        numbers["third"] = logistic(table("third", clips), THIRD)
    return numbers | {"heldOut": held_out(numbers, others)}


def rounded(value: Any) -> Any:
    return json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.3g}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("estimators", nargs="*", default=["exact", "room"])
    estimators, stored = parser.parse_args().estimators, json.loads(FILE.read_text())
    if SPLIT != "train":
        parser.error("set SPLIT=train: nothing may be fitted on the test scenes")
    for estimator in estimators:
        stored[estimator] = rounded(fit(estimator, stored[estimator], folders_of(estimator)))
        print(estimator, json.dumps(stored[estimator]), flush=True)
    # No scene in a room has three talkers.
    stored["room"]["third"] = stored["exact"]["third"]
    FILE.write_text(json.dumps(stored, indent=2) + "\n")


if __name__ == "__main__":
    main()
