"""The figures of docs/tracking.md on meetings.    NMF_LOCALIZER_DATA=… python -m scripts.measure.meetings [PART...]

`fit` is no figure, and needs `SPLIT=train`: it fits `models/tracking.json` again, which takes Cargo and some minutes.
"""

import csv
import json
from itertools import product
from pathlib import Path

import numpy as np

from ..training.train_voice import is_held_out
from .common import DATA, ROOT, SPLIT, WORK, apart, cli, run_example, run_module, run_parts
from .score_meetings import rttm_spans, tracking

DEVICES = ("circle4", "flat")
CONDITIONS = ("turns", "lively", "noisy", "walker", "swap")
GENERATIONS = 20
# Each set of `models/tracking.json`, with the device and the conditions that it is fitted on.
SETS = {
    "array": ("circle4", (*CONDITIONS, "relay", "nobody", "together", "crossing")),
    "oneMicrophone": ("flat", (*CONDITIONS, "relay", "nobody", "together", "alone")),
    "statedCount": ("flat", ("nobody", "together")),
}


def calibrated(device: Path) -> list[Path]:
    """The homes in a device's folder, each of which gets its `tf.npz`."""
    found = sorted(device.glob("home_*"))
    for home in (home for home in found if not (home / "tf.npz").exists()):
        geometry, takes = home / "mics.json", [home / "calibration/recorded", "--reference", home / "calibration/source.wav"]
        cli("calibrate", *([geometry] if geometry.exists() else takes), "--no-self-test", "-o", home / "tf.npz")
    return found


def homes(device: str, folder: Path = WORK / "meetings", *options: object) -> list[Path]:
    """Each with its meetings and its `tf.npz`, made on first use."""
    others = ("nobody", "together", "crossing" if device == "circle4" else "alone")
    for conditions, count in (((*CONDITIONS, "relay"), 2), (others, 5)):
        missing = [condition for condition in conditions if not (folder / device / "home_3" / condition).exists()]
        if missing:
            chosen = ("--devices", device, "--split", SPLIT, "--meetings", count, "--conditions", *missing)
            run_module("make_meetings", folder, *chosen, *options)
    return calibrated(folder / device)


def tracked(device: str, condition: str, count: object = "auto") -> list[tuple[Path, list[dict]]]:
    meetings = [(path, home) for home in homes(device) for path in sorted((home / condition).glob("*.wav"))]
    return [(path, cli("track", path, "--tf", home / "tf.npz", "--sources", count)) for path, home in meetings]


def true_angles(meeting: Path) -> np.ndarray:
    """Rows of seconds, person and angle."""
    with open(meeting.with_suffix(".csv"), newline="") as file:
        return np.array(list(csv.reader(file))[1:], float)


def table() -> None:
    for device in DEVICES:
        rows = [[tracking(*answer) for answer in tracked(device, condition)] for condition in CONDITIONS]
        for figure in ("der", "found", "false", "ids", "people"):
            means = [np.mean([scores[figure] for scores in row]) for row in rows]
            print(f"| `{device}` | {figure} |", " | ".join(f"{mean:.1f}" for mean in [*means, np.mean(means)]), "|", flush=True)


def crossing() -> None:
    """The ids are kept if each person's commonest id is their own, and the same before the crossing and after it."""
    both, kept = [], []
    for meeting, lines in tracked("circle4", "crossing"):
        truth, ids = true_angles(meeting), np.zeros((2, 2, 100))
        for line in lines:
            rows = truth[(line["start"] <= truth[:, 0]) & (truth[:, 0] < line["end"])]
            angles = {int(person): angle for _, person, angle in rows}
            near = {person: [s["id"] for s in line["sources"] if apart(s["angle"], at) <= 15] for person, at in angles.items()}
            if len(angles) == 2:
                both.append(all(near.values()))
            for person in near if abs(line["end"] - 4.6) > 1 else ():
                ids[int(line["end"] > 4.6), person, near[person]] += 1
        before, after = ids.argmax(2)
        kept.append((before == after).all() and before[0] != before[1] and before.all())
    print(f"both within 15° in {100 * np.mean(both):.0f}% of lines; ids kept in {sum(kept)} of {len(kept)} crossings")


def together() -> None:
    """Two seated people who speak at once for 8 s."""
    for device, count in product(DEVICES, ("auto", 2)):
        both, answers = [], []
        for meeting, lines in tracked(device, "together", count):
            truth = true_angles(meeting)
            for line in (line for line in lines if 1.5 < line["start"] < 8.25):
                both.append(all(any(apart(s["angle"], at) <= 15 for s in line["sources"]) for at in set(truth[:, 2])))
                answers += [
                    (s["confidence"], any(apart(s["angle"], at) <= 10 for at in set(truth[:, 2]))) for s in line["sources"]
                ]
        confidence, right = 100 * np.mean(answers, 0)
        print(f"{device}, --sources {count}: both within 15° in {100 * np.mean(both):.0f}% of lines;", end=" ")
        print(f"{right:.0f}% of sources within 10°, at a mean confidence of {confidence:.0f}")


def waits(device: str, condition: str) -> np.ndarray:
    """From the start of each turn to the end of the first line with a speaking source within 15 degrees of it."""
    found = []
    for meeting, lines in tracked(device, condition):
        truth, spans = true_angles(meeting), rttm_spans(meeting.with_suffix(".rttm"))
        for (*_, last), (start, end, person) in zip(spans, spans[1:]):
            if person != last and end - start > 1:
                angle = truth[(truth[:, 0] >= start) & (truth[:, 1] == float(str(person)))][0, 2]
                right = (line for line in lines if any(s["speaking"] and apart(s["angle"], angle) <= 15 for s in line["sources"]))
                found.append(next((line["end"] - start for line in right if start < line["end"] < end + 1), np.inf))
    return np.array(found)


def delays() -> None:
    for device, condition in product(DEVICES, ("turns", "relay", "lively")):
        found = waits(device, condition)
        print(f"{device}, {condition}: a median of {np.median(found):.2f} s; {100 * np.mean(found <= 1):.0f}% within 1 s")


def fit() -> None:
    if SPLIT != "train":
        return print("left out: nothing may be fitted on the test scenes")
    data, path = WORK / "held-out", ROOT / "models/tracking.json"
    if not data.exists():
        (data / "speech/train").mkdir(parents=True)
        for name in ("noise", "more-noise"):
            (data / name).symlink_to(DATA / name)
        for speaker in filter(is_held_out, (DATA / "speech/train").iterdir()):
            (data / "speech/train" / speaker.name).symlink_to(speaker)
    for kind, (device, conditions) in SETS.items():
        found = [home for seed in (1, 2) for home in homes(device, WORK / f"fitting-{seed}", "--data", data, "--seed", seed)]
        folders = [home / condition for home in found for condition in conditions]
        numbers = json.loads(run_example("fit_tracker", path.parent, kind, GENERATIONS, *folders))
        path.write_text(json.dumps(json.loads(path.read_text()) | {kind: numbers}, indent=2) + "\n")


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (table, crossing, together, delays, fit)})
