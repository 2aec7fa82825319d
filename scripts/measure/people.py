"""The figures of people who turn their heads, and of distance.

NMF_LOCALIZER_DATA=… python -m scripts.measure.people [PART...]
"""

from itertools import product
from pathlib import Path

import numpy as np

from .common import DATA, SPLIT, WORK, cli, run_module, run_parts
from .homes import CLIPS, HOMES, SEED, calibrated, played_through, takes, tally, voices
from .make_people import CONDITIONS

DEVICES = ("flat", "lego1")
# Taps of a measured response that are kept round its peak, which end before the first reflection.
BEFORE, AFTER = 16, 40
SOUNDS = {True: "with the room", False: "direct sound"}


def homes(device: str) -> list[tuple[Path, Path]]:
    """Each with its calibration, made on first use."""
    folders = [WORK / "people" / device / f"home_{home}" for home in range(HOMES)]
    if not (folders[-1] / "two/labels.csv").exists():
        run_module("make_people", WORK / "people", "--devices", device, "--split", SPLIT, "--seed", SEED, "--clips", CLIPS)
    return [(home, calibrated(home / "tf.npz", *takes(home))) for home in folders]


def table() -> None:
    for device in DEVICES:
        results = [tally((home / condition, tf) for home, tf in homes(device)) for condition in CONDITIONS]
        mean = 100 * np.mean([result.clips for result in results])
        print(f"| `{device}` |", " | ".join(result.accuracy() for result in results), f"| {mean:.1f} |")
        print("| its mean confidence |", " | ".join(f"{100 * result.confidence.mean():.0f}" for result in results), "| |")
        print("| its right angles |", " | ".join(f"{100 * result.right.mean():.0f}" for result in results), "| |", flush=True)


def counting() -> None:
    for device in DEVICES:
        for condition in ("facing", "far", "noisy", "two"):
            lines = [
                line for home, tf in homes(device) for line in cli("localize", home / condition, "--tf", tf, "--sources", "auto")
            ]
            right = np.mean([len(line["sources"]) == CONDITIONS[condition].talkers for line in lines])
            print(f"{device}, {condition}: counted right {100 * right:.1f}%", flush=True)


def direct_sound(responses: np.ndarray) -> np.ndarray:
    """Taps x directions, without the room."""
    peak = int((responses**2).sum(1).argmax())
    kept = np.pad(responses, ((BEFORE, 0), (0, 0)))[peak : peak + BEFORE + AFTER]
    return kept * np.minimum(1, np.linspace(7, 0, len(kept)))[:, None]


def stairway(with_room: bool, ear: int) -> list[tuple[Path, Path]]:
    """Clips at 1, 2 and 3 m from one ear of the stairway's head, each with its calibration at 1 m."""
    cut, folder = np.asarray if with_room else direct_sound, WORK / "distances" / f"{SOUNDS[with_room]}, ear {ear}"
    responses = {metres: cut(np.load(DATA / f"arrays/stairway_{metres}m.npy")[..., ear]) for metres in (1, 2, 3)}
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / "responses.npy", responses[1])
    tf = calibrated(folder / "tf.npz", folder / "responses.npy", "--angles", "0:181:15")
    return [(played_through(folder / f"{at}m", taps.T, np.arange(13) * 15, voices()), tf) for at, taps in responses.items()]


def distances() -> None:
    for with_room, ear in product((True, False), (0, 1)):
        results = [tally([pair]) for pair in stairway(with_room, ear)]
        cells = (f"{result.accuracy()} at {100 * result.confidence.mean():.0f}" for result in results)
        print(f"| {SOUNDS[with_room]}, ear {ear} |", " | ".join(cells), "|")


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (table, counting, distances)})
