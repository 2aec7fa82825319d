"""The figures of homes, tables, elevations and honesty.    NMF_LOCALIZER_DATA=… python -m scripts.measure.homes [PART...]

With SPLIT=train the scenes have the training voices and noises, and other rooms and bodies, for tuning.
"""

import json
import shutil
import time
from collections.abc import Iterable
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
from scipy import fft
from scipy.signal import chirp, resample_poly

from . import make_rooms, make_tables, unseen
from .common import (
    DATA,
    RATE,
    SPLIT,
    WORK,
    apart,
    calibration,
    cli,
    labels,
    read,
    recordings,
    run_module,
    run_parts,
    scenes,
    write,
)
from .make_rooms import TAPS, Room
from .make_scenes import at_snr, excerpt, through

SEED = {"test": 0, "train": 1}[SPLIT]
HOMES, CLIPS = 4, 200
ROOMS = tuple(make_rooms.CONDITIONS)
TABLES = tuple(make_tables.CONDITIONS)
# Each kind of scene: its script, the flag that chooses the body, and further flags.
KINDS = {
    "rooms": ("make_rooms", "--devices"),
    "drift": ("make_rooms", "--devices", "--drift-ppm", "40", "--conditions"),
    "tables": ("make_tables", "--shapes"),
    "rings": ("make_tables", "--shapes", "--elevations", "10", "20", "30", "--conditions"),
    "level": ("make_tables", "--shapes", "--elevations", "0", "--conditions"),
}


class Tally(NamedTuple):
    # For each clip, whether all talkers were found, and whether it got a warning that nothing fits.
    clips: np.ndarray
    warned: np.ndarray
    # For each answer.
    confidence: np.ndarray
    right: np.ndarray

    def accuracy(self) -> str:
        return f"{100 * self.clips.mean():.1f}".removesuffix(".0")

    def honesty(self) -> str:
        """Answers at 0.9 or more, right of those, mean confidence, right of all."""
        sure = self.confidence >= 0.9
        held = f"{100 * self.right[sure].mean():.0f}" if sure.any() else "-"
        return f"{100 * sure.mean():.0f} | {held} | {100 * self.confidence.mean():.0f} | {100 * self.right.mean():.0f}"


def judged(lines: Iterable[dict], truths: dict[Path, list[float]]) -> Tally:
    clips, warned, answers = [], [], []
    for line in lines:
        truth, found = truths[Path(line["file"])], line["sources"]
        errors = min(([apart(s["angle"], angle) for s, angle in zip(found, order)] for order in permutations(truth)), key=sum)
        clips.append(len(found) == len(truth) and max(errors) <= 10)
        warned.append(any("fits no" in warning for warning in line.get("warnings", [])))
        answers += [(source["confidence"], min(apart(source["angle"], angle) for angle in truth) <= 10) for source in found]
    return Tally(np.array(clips), np.array(warned), *np.array(answers).T)


def tally(pairs: Iterable[tuple[Path, Path]], *flags: object) -> Tally:
    """Of folders of labelled clips, each with its calibration."""
    lines: list[dict] = []
    truths: dict[Path, list[float]] = {}
    for folder, tf in pairs:
        own = labels(folder)
        lines += cli("localize", folder, "--tf", tf, "--sources", len(next(iter(own.values()))), *flags)
        truths |= own
    return judged(lines, truths)


def homes(kind: str, body: str) -> list[Path]:
    """Made on first use."""
    script, choice, *flags = KINDS[kind]
    folders = [WORK / kind / body / f"home_{home}" for home in range(HOMES)]
    if not (folders[-1] / "calibration").exists():
        for folder, solved in zip(folders, homes("tables", body) if kind in ("rings", "level") else []):
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(solved / "body.npy", folder)
        run_module(script, WORK / kind, choice, body, "--split", SPLIT, "--seed", SEED, *flags)
    return folders


def calibrated(path: Path, *arguments: object) -> Path:
    if not path.exists():
        cli("calibrate", *arguments, "--no-self-test", "-o", path)
    return path


def takes(home: Path) -> list[object]:
    return [home / "calibration/recorded", "--reference", home / "calibration/source.wav"]


def as_advised(kind: str, body: str) -> list[Path]:
    return [calibrated(home / "tf.npz", *takes(home)) for home in homes(kind, body)]


def row(name: str, clips: list[Path], tfs: list[Path], conditions: tuple[str, ...]) -> None:
    results = [tally(zip((home / condition for home in clips), tfs)) for condition in conditions]
    print(f"| {name} |", " | ".join(cell.accuracy() for cell in results), f"| {100 * np.mean([c.clips for c in results]):.1f} |")
    print("    confidence:", "; ".join(cell.honesty() for cell in results), flush=True)


def rooms() -> None:
    for kind, device in (("rooms", "lego1"), ("drift", "lego1"), ("rooms", "kemar")):
        row(f"`{device}`, {kind}", homes("rooms", device), as_advised(kind, device), ROOMS)


def tables() -> None:
    for kind, shape in (
        ("tables", "bricks"),
        ("tables", "flat"),
        ("rings", "flat"),
        ("tables", "heap"),
        ("rings", "heap"),
        ("level", "heap"),
    ):
        row(f"`{shape}`, {kind}", homes("tables", shape), as_advised(kind, shape), TABLES)


def room_of(device: str, home: int) -> tuple[Room, np.ndarray]:
    """The room that make_rooms.py gave that home, and the device's spectra."""
    responses = np.load(DATA / f"devices/{device}.npy").T
    return Room(make_rooms.seeded(SEED, f"{device}/{home}/room")), fft.rfft(responses / np.linalg.norm(responses[0]), TAPS)


def wrong_elevation() -> None:
    """The heap, calibrated level with the table."""
    for condition in TABLES:
        found = tally(zip((home / condition for home in homes("tables", "heap")), as_advised("level", "heap")))
        print(f"{condition}: wrong at 0.9 or more in {100 * np.mean((found.confidence >= 0.9) & (found.right == 0)):.1f}%")


def other_signals() -> None:
    """The homes calibrated with a sweep, from impulse responses that hold the room, and with no reference."""
    clips, sweep = homes("rooms", "lego1"), 0.1 * chirp(np.arange(3 * RATE) / RATE, 50, 3, 7950, "logarithmic")
    for index, home in enumerate(clips):
        if not (home / "responses.npy").exists():
            rng, (room, spectra) = np.random.default_rng(index), room_of("lego1", index)
            (spot, azimuth), loudspeaker = room.place(rng, (1, 1)), make_rooms.cheap_loudspeaker(rng)
            responses = [through(loudspeaker, room.response(spectra, spot, azimuth - angle)) for angle in range(0, 360, 10)]
            for angle, response in zip(range(0, 360, 10), responses):
                heard = through(response, np.pad(sweep, (int(rng.integers(RATE // 2)), RATE)))
                write(home / f"sweeps/angle_{angle}/take.wav", heard + at_snr(rng.standard_normal(len(heard)), heard, 35))
            np.save(home / "responses.npy", np.array(responses, np.float32).T)
    played = write(WORK / "sweep.wav", sweep)
    ways = {
        "a sweep": [calibrated(home / "sweep.npz", home / "sweeps", "--reference", played) for home in clips],
        "impulse responses": [calibrated(home / "ir.npz", home / "responses.npy", "--angles", "0:360:10") for home in clips],
        "no reference": [calibrated(home / "blind.npz", home / "calibration/recorded") for home in clips],
    }
    for name, tfs in ways.items():
        row(name, clips, tfs, ROOMS)


def one_take() -> None:
    """The same homes, calibrated in one take of `signal` with the clocks 100 ppm apart."""
    signal, plan = WORK / "signal.wav", WORK / "signal.json"
    plan.write_text(json.dumps(cli("signal", "-o", signal)[0]))
    for device in ("lego1", "kemar"):
        folders = [WORK / "one_take" / device / f"home_{home}" for home in range(HOMES)]
        if not (folders[-1] / "calibration/take.wav").exists():
            flags = ("--signal", plan, "--drift-ppm", 100, "--conditions")
            run_module("make_rooms", WORK / "one_take", "--devices", device, "--split", SPLIT, "--seed", SEED, *flags)
        for home in folders:
            began = time.perf_counter()
            report = cli("calibrate", home / "calibration/take.wav", "--reference", signal, "-o", home / "tf.npz")[0]["report"]
            print(f"    {time.perf_counter() - began:.1f} s, {report['driftPpm']} ppm, spoiled: {report['spoiled']}")
        row(f"`{device}`, one take", homes("rooms", device), [home / "tf.npz" for home in folders], ROOMS)


def played_through(folder: Path, responses: np.ndarray, angles: np.ndarray, sounds: list[np.ndarray]) -> Path:
    """Labelled clips, each from a direction drawn at random. A JSON file beside the folder keeps which."""
    if not (folder / "labels.csv").exists():
        rng = np.random.default_rng(SEED)
        picked = rng.integers(len(responses), size=CLIPS)
        for clip, direction in enumerate(picked):
            heard = through(responses[direction], excerpt(rng, sounds[clip % len(sounds)], 3 * RATE))
            write(
                folder / f"clip_{clip:03d}.wav", 0.05 * (heard + at_snr(rng.standard_normal(len(heard)), heard, 30)) / heard.std()
            )
        rows = "".join(f"clip_{clip:03d}.wav,{angles[direction]}\n" for clip, direction in enumerate(picked))
        (folder / "labels.csv").write_text("file,angle\n" + rows)
        folder.with_suffix(".json").write_text(json.dumps(picked.tolist()))
    return folder


def voices() -> list[np.ndarray]:
    return list(recordings("speech").values())


def elevations() -> None:
    """The measured KEMAR, with talkers at its own directions from 0 to 40 degrees up."""
    path = DATA / "sofa/MIT_KEMAR_normal_pinna.sofa"
    with netCDF4.Dataset(path) as sofa:
        positions, taps = sofa["SourcePosition"][:].data, sofa["Data.IR"][:, 0].data
    inside = (positions[:, 1] >= 0) & (positions[:, 1] <= 40)
    folder = played_through(WORK / "raised", resample_poly(taps[inside], 160, 441, axis=1), positions[inside, 0], voices())
    print("level ring:", tally([(folder, calibrated(WORK / "level.npz", path))]).accuracy())
    lines = cli("localize", folder, "--tf", calibrated(WORK / "raised.npz", path, "--elevations", "0:40"))
    truth, found = positions[inside, 1][json.loads(folder.with_suffix(".json").read_text())], judged(lines, labels(folder))
    near = np.abs([line["sources"][0]["elevation"] for line in lines] - truth) <= 10
    print(f"0 to 40: azimuth {found.accuracy()}, elevation {100 * near.mean():.1f}; confidence {found.honesty()}")


def strangers() -> None:
    """What fits no direction of lego1: mean confidence, and per cent warned, with no reverberation and in the first home."""
    rng, angles = np.random.default_rng(SEED), np.arange(360)
    lego, kemar = (np.load(DATA / f"devices/{name}.npy").T for name in ("lego1", "kemar"))
    pieces = [read(path) for path in sorted((DATA / "more-noise/train").glob("music-*.flac"))]
    noises = [rng.standard_normal(9 * RATE), *recordings("noise").values()]
    cases = {
        "speech through no body": (played_through(WORK / "plain", np.ones((1, 1)), angles, voices()), 1),
        "speech through kemar": (scenes("kemar", "quiet"), 1),
        "speech through kemar, in a room": (homes("rooms", "kemar")[0] / "same_room", 1),
        "recorded music, of the training's": (played_through(WORK / "music", lego, angles, pieces), 1),
        "synthetic music": (played_through(WORK / "tunes", lego, angles, [unseen.music(rng) for _ in range(50)]), 1),
        "noise taken as two talkers": (played_through(WORK / "noises", lego, angles, noises), 2),
        "two talkers through kemar": (scenes("kemar", "two"), 2),
    }
    for name, (folder, count) in cases.items():
        tfs = (calibration("lego1"), as_advised("rooms", "lego1")[0])
        found = [judged(cli("localize", folder, "--tf", tf, "--sources", count), labels(folder)) for tf in tfs]
        print(f"| {name} |", " | ".join(f"{each.confidence.mean():.2f} | {100 * each.warned.mean():.0f}" for each in found), "|")


def self_test() -> None:
    """What `calibrate` promises beside what talkers get, also with only every third or fourth or so of the takes."""
    for kind, body, condition in (
        ("rooms", "lego1", "same_room"),
        ("rooms", "kemar", "same_room"),
        *(("tables", shape, "seated") for shape in ("flat", "heap")),
    ):
        results = []
        for step in (10, 20, 30) if kind == "tables" else (10, 30, 45):
            said, pairs = [], []
            for index, home in enumerate(homes(kind, body)):
                tf, (recorded, *reference) = home / f"every_{step}.npz", takes(home)
                if step > 10:
                    recorded = thinned(home, step, body, index)
                said.append(cli("calibrate", recorded, *reference, "-o", tf)[0]["report"])
                pairs.append((home / condition, tf))
            promised = np.mean([report["selfTest"]["expectedAccuracy"] for report in said])
            results.append(f"{promised:.0f} → {tally(pairs).accuracy()}")
            print(
                *{warning for report in said for warning in report["warnings"] if "simulated talkers" not in warning},
                sep="\n",
                end="",
            )
        print(f"| `{body}` |", " | ".join(results), "|", flush=True)


def thinned(home: Path, step: int, device: str, index: int) -> Path:
    """Takes on a coarser grid. Those that the home lacks are recorded in it."""
    folder = home / f"every_{step}"
    if not folder.exists() and step % 10 == 0:
        for angle in range(0, 360, step):
            shutil.copytree(home / f"calibration/recorded/angle_{angle:03d}", folder / f"angle_{angle:03d}")
    elif not folder.exists():
        rng, (room, spectra) = np.random.default_rng(index), room_of(device, index)
        played = through(make_rooms.cheap_loudspeaker(rng), np.pad(read(home / "calibration/source.wav"), (0, RATE)))
        spot, azimuth = room.place(rng, (1, 1))
        for angle in range(0, 360, step):
            take = through(room.response(spectra, spot, azimuth - angle), played)
            write(folder / f"angle_{angle:03d}/take.wav", take + at_snr(rng.standard_normal(len(take)), take, 35))
    return folder


def long_talks() -> None:
    """Ten seconds of one talker at 1.8 to 3 m: `track`'s last answer and its later lines, and `localize` on the first three."""
    rng, clips = np.random.default_rng(SEED), []
    last: list[bool] = []
    later: list[bool] = []
    stated: list[float] = []
    long = [voice for voice in voices() if len(voice) >= 10 * RATE]
    for index, tf in enumerate(as_advised("rooms", "lego1")):
        (room, spectra), folder, talks, truths = room_of("lego1", index), WORK / "talks", [], {}
        for talk in range(CLIPS // HOMES):
            spot, azimuth = room.place(rng, make_rooms.CONDITIONS["far"].metres)
            heard = through(room.response(spectra, spot), excerpt(rng, long[rng.integers(len(long))], 10 * RATE))
            heard = 0.05 * (heard + at_snr(rng.standard_normal(len(heard)), heard, 30)) / heard.std()
            talks.append(heard)
            write(folder / f"{talk}.wav", heard[: 3 * RATE])
            truths[folder / f"{talk}.wav"] = [azimuth]
        clips += judged(cli("localize", folder, "--tf", tf), truths).clips.tolist()
        for samples, (azimuth,) in zip(talks, truths.values()):
            lines = [line for line in cli("track", write(WORK / "talk.wav", samples), "--tf", tf) if line["sources"]]
            late = [line["sources"][0] for line in lines if line["start"] >= 3]
            right = [apart(source["angle"], azimuth) <= 10 for source in late]
            last, later, stated = last + right[-1:], later + right, stated + [source["confidence"] for source in late]
    print(f"track: last line {100 * np.mean(last):.0f}, lines from 3 s on {100 * np.mean(later):.0f}", end=" ")
    print(f"(mean confidence {100 * np.mean(stated):.0f}); localize on 3 s: {100 * np.mean(clips):.0f}")


if __name__ == "__main__":
    parts = (rooms, tables, wrong_elevation, other_signals, one_take, elevations, strangers, self_test, long_talks)
    run_parts({part.__name__: part for part in parts})
