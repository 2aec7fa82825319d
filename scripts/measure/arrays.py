"""The figures of arrays.

NMF_LOCALIZER_DATA=… python -m scripts.measure.arrays [PART...]
"""

import json
import subprocess
from collections.abc import Callable
from itertools import permutations
from pathlib import Path

import netCDF4
import numpy as np
import pyroomacoustics as pra
from scipy.signal import fftconvolve, resample_poly

from .array_peers import LOCALIZERS, SEPARATORS, peer_angles, peer_talkers
from .common import CLI, DATA, RATE, SPLIT, WORK, apart, cli, labels, read, recordings, run_module, run_parts, si_sdr, write
from .make_arrays import ARRAYS, CONDITIONS, circle
from .make_scenes import excerpt

BENCH = ("circle4", "line2")
Found = list[tuple[list[dict], list[float]]]


def scenes(array: str, condition: str) -> Path:
    folder = WORK / "arrays" / array / condition
    if not (folder / "labels.csv").exists():
        seed = int(SPLIT != "test")
        run_module("make_arrays", WORK / "arrays", "--arrays", array, "--conditions", condition, "--split", SPLIT, "--seed", seed)
    return folder


def calibrated(name: str, *arguments: object) -> Path:
    cli("calibrate", *arguments, "--no-self-test", "-o", WORK / f"arrays/{name}.npz")
    return WORK / f"arrays/{name}.npz"


def placed(name: str, microphones: list | None = None) -> Path:
    path = WORK / f"arrays/{name}.json"
    path.write_text(json.dumps({"microphones": microphones or ARRAYS[name]}))
    return calibrated(name, path)


def localized(truth: dict[Path, list[float]], tf: Path, sources: int | str | None = None) -> Found:
    lines = cli("localize", *truth, "--tf", tf, "--sources", sources or len(next(iter(truth.values()))))
    return [(line["sources"], truth[Path(line["file"])]) for line in lines]


def is_right(angles: list[float], truth: list[float]) -> bool:
    return len(angles) == len(truth) and any(
        all(apart(a, b) <= 10 for a, b in zip(order, truth)) for order in permutations(angles)
    )


def accuracy(found: Found) -> float:
    return 100 * float(np.mean([is_right([source["angle"] for source in sources], truth) for sources, truth in found]))


def directions() -> None:
    claims = []
    for array in BENCH:
        conditions = {name: labels(scenes(array, name)) for name in CONDITIONS}
        tf = placed(array)
        found = {name: localized(truth, tf) for name, truth in conditions.items()}
        print(array, {name: accuracy(own) for name, own in found.items()})
        print("  counted:", {name: accuracy(localized(truth, tf, "auto")) for name, truth in conditions.items()})
        for sources, truth in (clip for own in found.values() for clip in own):
            claims += [(own["confidence"], min(apart(own["angle"], angle) for angle in truth) <= 10) for own in sources]
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 0.95), (0.95, 1.1)):
        own = np.array([claim for claim in claims if low <= claim[0] < high]).reshape(-1, 2)
        print(f"confidence from {low}: {len(own)} answers, claimed and right {100 * own.sum(0) / max(len(own), 1)}")


def peers() -> None:
    for array in BENCH:
        for method in LOCALIZERS:
            conditions = {name: labels(scenes(array, name)) for name in CONDITIONS}
            right = {
                name: sum(is_right(peer_angles(method, ARRAYS[array], read(path), len(own)), own) for path, own in truth.items())
                for name, truth in conditions.items()
            }
            print(array, method, right)


def played(name: str, responses: np.ndarray, angles: list[float], repeats: int) -> dict[Path, list[float]]:
    """Three seconds of speech through each of taps x directions x channels, with white noise at 30 dB SNR."""
    rng, voices, truth = np.random.default_rng(0), list(recordings("speech").values()), {}
    for index in range(repeats * len(angles)):
        dry = excerpt(rng, voices[rng.integers(len(voices))], 3 * RATE)
        heard = fftconvolve(dry[:, None], responses[:, index % len(angles)], axes=0)[: len(dry)]
        heard += heard.std() * 10 ** (-30 / 20) * rng.standard_normal(heard.shape)
        truth[write(WORK / f"arrays/{name}/{index:03d}.wav", 0.1 * heard / heard.std())] = [angles[index % len(angles)]]
    return truth


def measured() -> None:
    def angles_of(name: str) -> list[float]:
        return json.loads((DATA / f"arrays/{name}.json").read_text())["angles"]

    pairs = {
        "ears_anechoic": ("ears_room_a", "ears_room_c"),
        "ears_room_c": ("ears_room_a",),
        "stairway_1m": ("stairway_2m", "stairway_3m"),
    }
    for source, targets in pairs.items():
        tf = calibrated(
            source, DATA / f"arrays/{source}.npy", "--angles", ",".join(map(str, angles_of(source))), "--channel", "all"
        )
        for name in targets:
            truth = played(name, np.load(DATA / f"arrays/{name}.npy"), angles_of(name), 200 // len(angles_of(name)))
            print(f"{source} to {name}: {accuracy(localized(truth, tf)):.1f} of {len(truth)} clips")


def heads() -> None:
    for path in sorted((DATA / "sofa").glob("*.sofa")):
        with netCDF4.Dataset(path) as file:
            positions, rate = np.array(file["SourcePosition"][:]), int(file["Data.SamplingRate"][0])
            level = np.flatnonzero(np.abs(np.sin(np.radians(positions[:, 1]))) < 0.002)
            taps = resample_poly(np.array(file["Data.IR"][:])[level], RATE, rate, axis=2).transpose(2, 0, 1)
        angles = list((positions[level, 0] + np.where(np.cos(np.radians(positions[level, 1])) < 0, 180, 0)) % 360)
        found = localized(played(path.stem, taps, angles, 3), calibrated(path.stem, path, "--channel", "all"))
        swaps = [apart(own[0]["angle"], truth) > max(10, apart(own[0]["angle"], 180 - truth)) for own, (truth,) in found]
        print(f"{path.stem}: {accuracy(found):.1f} of {len(found)} clips, {sum(swaps)} with front and back swapped")


def walker() -> None:
    truth, pieces = labels(DATA / "arrays/walker"), {}
    tf = calibrated("walker", DATA / "arrays/walker/mics.json")
    found = localized(truth, tf)
    print(f"takes: {accuracy(found):.0f}; worst error {max(apart(own[0]['angle'], angle) for own, (angle,) in found):.1f}")
    for path, angle in truth.items():
        samples = read(path)
        # The laboratory rumbles, so sound is judged by the changes from sample to sample.
        levels = {
            start: np.diff(samples[start : start + RATE], axis=0).std() for start in range(0, len(samples) - RATE // 2, RATE)
        }
        for start in (start for start, level in levels.items() if level > 2 * min(levels.values())):
            pieces[write(WORK / f"arrays/walker/{path.stem}_{start // RATE}.wav", samples[start : start + RATE])] = angle
    print(f"seconds that are 6 dB over the take's quietest: {accuracy(localized(pieces, tf)):.0f} of {len(pieces)}")


def elevations() -> None:
    voices = list(recordings("speech").values())
    layouts = {"circle4": ARRAYS["circle4"], "rectangle": [[x, y] for x in (-0.08, 0.08) for y in (-0.025, 0.025)]}
    for name, microphones in (layouts | {"wide": circle(4, 0.2), "line2": ARRAYS["line2"]}).items():
        tf, row = placed(name, microphones), {}
        for elevation in (0, 15, 30, 45):
            rng, truth = np.random.default_rng(elevation), {}
            for index in range(40):
                size, angle = rng.uniform([5, 5, 2.6], [7, 6, 3]), rng.uniform(*((20, 160) if name == "line2" else (0, 360)))
                walls = pra.Material(pra.inverse_sabine(rng.uniform(0.3, 0.6), size)[0])
                room, centre = (
                    pra.ShoeBox(size, fs=RATE, materials=walls, max_order=17),
                    np.r_[size[:2] * rng.uniform(0.4, 0.6, 2), 0.75],
                )
                room.add_microphone_array((centre + np.c_[microphones, np.zeros(len(microphones))]).T)
                ray = np.r_[
                    np.cos(np.radians(elevation)) * np.cos(np.radians([angle, angle - 90])), np.sin(np.radians(elevation))
                ]
                room.add_source(centre + rng.uniform(0.7, 1.5) * ray, signal=excerpt(rng, voices[index % len(voices)], 3 * RATE))
                room.simulate()
                heard = room.mic_array.signals.T[: 3 * RATE] / room.mic_array.signals.std()
                truth[write(WORK / f"arrays/heights/{index}.wav", 0.05 * (heard + 0.03 * rng.standard_normal(heard.shape)))] = [
                    angle
                ]
            found = localized(truth, tf)
            row[elevation] = (
                accuracy(found),
                round(float(np.median([apart(own[0]["angle"], angle) for own, (angle,) in found])), 1),
            )
        print(name, "per cent and median error:", row)


def track() -> None:
    tf, rng = placed("circle4"), np.random.default_rng(0)
    for condition in ("near", "far", "noisy"):
        turns = labels(scenes("circle4", condition))
        lines = cli("track", write(WORK / "arrays/turns.wav", np.concatenate([read(path) for path in turns])), "--tf", tf)
        truth = np.repeat([angle for (angle,) in turns.values()], 12)
        errors = np.array(
            [apart(line["sources"][0]["angle"], own) if line["sources"] else np.nan for line, own in zip(lines, truth)]
        )
        settled, delays = (
            errors.reshape(-1, 12)[:, 5:],
            [0.25 * (np.append(turn <= 10, True).argmax() + 1) for turn in errors.reshape(-1, 12)],
        )
        print(
            f"{condition}: {100 * np.mean(settled <= 10):.1f}% of lines right, {100 * np.mean(settled > 10):.1f}% wrong;", end=" "
        )
        print(f"median delay {np.median(delays)} s, and {100 * np.mean(np.array(delays) <= 1):.0f}% within 1 s")
    shares = []
    for noise in recordings("noise").values():
        room = pra.ShoeBox([5, 6, 2.7], fs=RATE, materials=pra.Material(0.25), max_order=17)
        room.add_microphone_array((np.r_[2.5, 3, 1] + np.c_[ARRAYS["circle4"], np.zeros(4)]).T)
        room.add_source([1, 5, 1.2], signal=excerpt(rng, noise, 20 * RATE))
        room.simulate()
        heard = room.mic_array.signals.T / room.mic_array.signals.std()
        lines = cli(
            "track", write(WORK / "arrays/noise.wav", 0.02 * (heard + 0.01 * rng.standard_normal(heard.shape))), "--tf", tf
        )
        shares.append(round(100 * float(np.mean([bool(line["sources"]) for line in lines]))))
    print(f"each noise alone: a talker in {shares} per cent of lines")


def images(clip: Path) -> dict[int, np.ndarray]:
    return {
        int(path.stem[-3:]): read(path)
        for path in sorted(clip.parent.with_name(f"{clip.parent.name}_sources").glob(f"{clip.stem}_*"))
    }


def gains(folder: Path, outputs: Callable[[Path], list[np.ndarray]], limit: int | None = None) -> np.ndarray:
    """For each clip, the SI-SDR over the first microphone's, with the outputs in their best order."""

    def gain(clip: Path) -> float:
        talkers, first = list(images(clip).values()), read(clip)[:, 0]
        before = float(np.mean([si_sdr(talker, first) for talker in talkers]))
        orders = permutations(outputs(clip))
        return max(float(np.mean([si_sdr(*pair) for pair in zip(talkers, order)])) for order in orders) - before

    return np.array([gain(clip) for clip in list(labels(folder))[:limit]])


def enhanced(folder: Path, *arguments: object) -> np.ndarray:
    cli("enhance", folder, "-o", WORK / "arrays/enhanced", *arguments)
    return gains(folder, lambda clip: [read(WORK / f"arrays/enhanced/{clip.stem}_output.wav")])


def streamed(clip: Path, *arguments: object) -> np.ndarray:
    done = subprocess.run(
        [*CLI, "enhance", "-", *map(str, arguments)], input=clip.read_bytes(), stdout=subprocess.PIPE, check=True
    )
    return np.frombuffer(done.stdout[44:], np.int16).astype(float)


def enhance() -> None:
    for array, condition in ((array, condition) for array in BENCH for condition in ("noisy", "near")):
        folder = scenes(array, condition)
        one, both = enhanced(folder, "--channel", 0), enhanced(folder, "--channel", "all")
        summed = enhanced(folder, "--channel", "all", "--beam", "delay-and-sum")
        print(
            f"{array} {condition}: one {one.mean():.1f}, mvdr {both.mean():.1f}, delay-and-sum {summed.mean():.1f} dB;", end=" "
        )
        print(f"as a stream {gains(folder, lambda clip: [streamed(clip, '--channel', 'all')]).mean():.1f};", end=" ")
        print(f"mvdr is worse than one in {(both < one).sum()} clips, by at most {max(0, (one - both).max()):.1f} dB")


def aim() -> None:
    for array in BENCH:
        tf, found = placed(array), []
        for clip in list(labels(scenes(array, "two")))[:30]:
            angle, talker = next(iter(images(clip).items()))
            (line,) = cli("enhance", clip, "--tf", tf, "--angle", angle, "-o", WORK / "arrays/enhanced")
            outputs = read(line["output"]), streamed(clip, "--tf", tf, "--angle", angle)
            found.append([si_sdr(talker, own) - si_sdr(talker, read(clip)[:, 0]) for own in outputs])
        print(f"{array}, aimed at one of two talkers, as a file and as a stream: {np.mean(found, 0).round(1)} dB")


def separate() -> None:
    for array in BENCH:
        folder = scenes(array, "two")
        cli("separate", folder, "--tf", placed(array), "-o", WORK / "arrays/separated")
        found = gains(folder, lambda clip: [read(WORK / f"arrays/separated/{clip.stem}_{index}.wav") for index in (1, 2)])
        print(f"{array}: {found.mean():.2f} dB, and {found[:30].mean():.1f} on the first 30")


def separating_peers() -> None:
    for array, method in ((array, method) for array in BENCH for method in SEPARATORS):
        found = gains(scenes(array, "two"), lambda clip: peer_talkers(method, read(clip)), 30)
        print(f"{array}, {method}: {found.mean():.1f} dB on the first 30")


if __name__ == "__main__":
    parts = (directions, peers, measured, heads, walker, elevations, track, enhance, aim, separate, separating_peers)
    (WORK / "arrays").mkdir(parents=True, exist_ok=True)
    run_parts({part.__name__: part for part in parts})
