"""The figures of any sound, of a device's own noise, of boards in cases and of worn microphones.

NMF_LOCALIZER_DATA=… python -m scripts.measure.sounds [PART...]
"""

import csv
import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from . import make_robots, make_sounds, make_worn
from .arrays import is_right
from .cases import CASES
from .common import DATA, RATE, SPLIT, WORK, apart, cli, labels, read, run_module, run_parts
from .homes import HOMES, SEED, calibrated, takes
from .lifelike import unit_vector

# A clip's labels, and the sources that were found in it.
Clip = tuple[list[dict[str, str]], list[dict]]


def homes(maker: str, device: str, *arguments: object) -> Iterator[tuple[Path, Path]]:
    """Each with its calibration, made on first use."""
    folder = WORK / maker.removeprefix("make_")
    if not (folder / device / "made").exists():
        run_module(maker, folder, "--devices", device, "--split", SPLIT, "--seed", SEED, *arguments)
        (folder / device / "made").touch()
    for home in (folder / device / f"home_{index}" for index in range(HOMES)):
        if (home / "responses.npy").exists():
            yield home, calibrated(home / "tf.npz", home / "responses.npy", "--angles", "0:360:5", "--channel", "all")
        else:
            yield home, calibrated(home / "tf.npz", *([home / "mics.json"] if (home / "mics.json").exists() else takes(home)))


def chosen(*devices: str) -> list[str]:
    return os.environ.get("DEVICES", " ".join(devices)).split()


def localized(folder: Path, tf: Path, *options: object) -> list[Clip]:
    truth = defaultdict(list)
    with open(folder / "labels.csv", newline="") as file:
        for row in csv.DictReader(file):
            truth[row["file"]].append(row)
    count = () if "--sources" in options else ("--sources", len(next(iter(truth.values()))))
    return [(truth[Path(line["file"]).name], line["sources"]) for line in cli("localize", folder, "--tf", tf, *count, *options)]


def has_azimuths(clip: Clip) -> bool:
    return is_right([source["angle"] for source in clip[1]], [float(row["angle"]) for row in clip[0]])


def has_direction(clip: Clip) -> bool:
    (row,), (source,) = clip
    cosine = unit_vector(float(row["angle"]), float(row["elevation"])) @ unit_vector(source["angle"], source.get("elevation", 0))
    return bool(cosine >= np.cos(np.radians(10)))


def cell(clips: list[Clip], is_good: Callable[[Clip], bool] = has_azimuths) -> str:
    """Per cent: right, the mean confidence, and wrong with every confidence at 0.9 or more."""
    right = np.array([is_good(clip) for clip in clips])
    confidence = np.array([min((source["confidence"] for source in found), default=0) for _, found in clips])
    return f"{100 * right.mean():.1f} at {100 * confidence.mean():.0f}, misled {100 * np.mean(~right & (confidence >= 0.9)):.1f}"


def table() -> None:
    for device in chosen("circle4", "cube8", "flat"):
        for condition in make_sounds.CONDITIONS:
            clips: list[Clip] = []
            for home, tf in homes("make_sounds", device):
                options = ("--noise", home / "fan.wav") if condition == "fan" else ("--source-type", "any")
                clips += localized(home / condition, tf, *options)
            flags = [
                source["speech"] == (row["kind"] == "talker")
                for rows, found in clips
                for row in rows
                for source in found
                if "speech" in source and apart(source["angle"], float(row["angle"])) <= 10
            ]
            is_good = has_direction if condition == "sky" and device != "flat" else has_azimuths
            print(
                device,
                condition,
                cell(clips, is_good),
                *[f"speech or not {100 * np.mean(flags or 0):.0f}"][: len(flags)],
                flush=True,
            )


def lines() -> None:
    """`track --source-type any`, on the clips one by one."""
    for device, condition in ((device, name) for device in chosen("circle4", "flat") for name in ("events", "signals")):
        found, wrong, delays = [], [], []
        for home, tf in homes("make_sounds", device):
            kinds = {
                row["file"]: row["kind"] for row in csv.DictReader((home / condition / "labels.csv").read_text().splitlines())
            }
            for path, (angle,) in list(labels(home / condition).items())[:12]:
                said = cli("track", path, "--tf", tf, "--source-type", "any")
                heard = [(line["end"], source) for line in said for source in line["sources"] if source["speaking"]]
                ends = [end for end, source in heard if apart(source["angle"], angle) <= 10]
                found.append(bool(ends))
                wrong += [apart(source["angle"], angle) > 10 and source["confidence"] >= 0.9 for _, source in heard]
                if kinds[path.name] == "clap":
                    delays.append(min(ends, default=np.inf) - np.abs(read(path)).reshape(3 * RATE, -1)[:, 0].argmax() / RATE)
        print(f"{device}, {condition}: found in {100 * np.mean(found):.0f}%; {100 * np.mean(wrong or 0):.1f}% of lines misled")
        if delays:
            print("  seconds from a clap to the end of its line:", np.sort(delays).round(2), flush=True)


def robots() -> None:
    for condition, settings in make_robots.CONDITIONS.items():
        found, own = [], []
        for home, tf in homes("make_robots", "circle4"):
            if settings.plays:
                geometry = json.loads((home / "mics.json").read_text()) | {"channels": [0, 1, 2, 3], "playback": [4]}
                (home / "playing.json").write_text(json.dumps(geometry))
                tf = calibrated(home / "playing.npz", home / "playing.json")
            truth = json.loads((home / condition / "truth.json").read_text())
            for line in cli("track", home / condition / "stream.wav", "--tf", tf, "--sources", "auto"):
                angles = np.array([source["angle"] for source in line["sources"]])
                own.append(any(apart(angle, truth["own"]) <= 15 for angle in angles))
                turns = (azimuth for start, end, azimuth in truth["turns"] if start <= line["start"] and line["end"] <= end)
                found += [any(apart(angle, azimuth) <= 10 for angle in angles) for azimuth in turns]
        print(
            f"{condition}: talker in {100 * np.mean(found):.0f}% of their lines, device in {100 * np.mean(own):.1f}% of all",
            flush=True,
        )


def cases() -> None:
    for device in chosen("circle4", *CASES):
        for condition, options in (("facing", ()), ("noisy", ()), ("two", ()), ("two", ("--sources", "auto"))):
            each = homes("make_people", device, "--conditions", "facing", "noisy", "two", "--clips", 100)
            print(
                device,
                condition,
                *options,
                cell([clip for home, tf in each for clip in localized(home / condition, tf, *options)]),
                flush=True,
            )


def worn() -> None:
    for device, condition in ((device, name) for device in chosen(*make_worn.DEVICES) for name in make_worn.CONDITIONS):
        print(
            device,
            condition,
            cell([clip for home, tf in homes("make_worn", device) for clip in localized(home / condition, tf)]),
            flush=True,
        )


def respeaker() -> None:
    folder = DATA / "arrays/respeaker"
    for rows, found in localized(folder, calibrated(WORK / "respeaker.npz", folder / "mics.json"), "--sources", "auto"):
        print([(row["angle"], row["elevation"]) for row in rows], [tuple(source.values()) for source in found])


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (table, lines, robots, cases, worn, respeaker)})
