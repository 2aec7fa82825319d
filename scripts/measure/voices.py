"""The figures of tracking, separation, scoring and segmenting.

NMF_LOCALIZER_DATA=… python -m scripts.measure.voices [PART...]
"""

import time
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pyloudnorm
from pystoi import stoi

from .common import (
    DATA,
    RATE,
    WORK,
    apart,
    calibration,
    cli,
    labels,
    peak_megabytes,
    read,
    recordings,
    responses,
    run_parts,
    scenes,
    si_sdr,
    write,
)  # fmt: skip
from .make_scenes import at_snr, excerpt, through


def timed(*arguments: object) -> tuple[list[dict], float]:
    started = time.perf_counter()
    return cli(*arguments, "--threads", 1), time.perf_counter() - started


def walking(rng: np.random.Generator, speech: np.ndarray, device: np.ndarray, start: int) -> np.ndarray:
    """20 degrees a second: the next response every 50 ms, cross-faded."""
    step, heard = RATE // 20, np.zeros(len(speech) + RATE)
    for index in range(len(speech) // step - 1):
        piece = np.convolve(speech[index * step :][: 2 * step] * np.hanning(2 * step), device[(start + index + 1) % 360])
        heard[index * step :][: len(piece)] += piece
    return heard[: len(speech)] + at_snr(rng.standard_normal(len(speech)), heard, 30)


def track() -> None:
    rng, tf, device = np.random.default_rng(3), calibration("lego1"), responses("lego1")
    turns = labels(scenes("lego1", "quiet"))
    lines, seconds = timed("track", write(WORK / "turns.wav", np.concatenate([read(path) for path in turns])), "--tf", tf)
    truth = np.repeat([angles[0] for angles in turns.values()], 12)
    right = np.array([bool(line["sources"]) and apart(line["sources"][0]["angle"], t) <= 10 for line, t in zip(lines, truth)])
    delays = [0.25 * (turn.argmax() + 1) if turn.any() else np.inf for turn in right.reshape(-1, 12)]
    print(f"turns: {100 * right.reshape(-1, 12)[:, 5:].mean():.1f}% right; median delay {np.median(delays)} s")
    print(f"{100 * np.mean(np.array(delays) <= 1):.0f}% of turns are reported within 1 s")
    print(f"{3 * len(turns) / seconds:.0f} times real time")
    errors, kept = [], []
    for speech, start in zip(list(recordings("speech").values())[:20], rng.integers(360, size=20)):
        lines = cli("track", write(WORK / "walk.wav", walking(rng, speech, device, start)), "--tf", tf)
        ids = [source["id"] for line in lines for source in line["sources"]]
        kept.append(np.bincount(ids).max() / len(ids))
        for line in lines:
            errors += [apart(source["angle"], start + 10 * (line["start"] + line["end"])) for source in line["sources"]]
    print(f"walking: median error {np.median(errors):.1f}; {100 * np.mean(kept):.0f}% of lines have the main id")
    for name, noise in {"white": rng.standard_normal(90 * RATE), **recordings("noise")}.items():
        around = sum(through(device[d], excerpt(rng, noise, 60 * RATE)) for d in rng.choice(360, 8))
        lines = cli("track", write(WORK / "noise.wav", 0.01 * around), "--tf", tf)
        print(f"{name} noise: a source in {100 * np.mean([bool(line['sources']) for line in lines]):.1f}% of lines")


def separate() -> None:
    for device, count in product(("room_a", "lego1"), (2, "auto", None)):
        folder, gains, placed = scenes(device, "two"), [], []
        flags = ("--tf", calibration(device), "--sources", count) if count else ()
        lines, seconds = timed("separate", folder, *flags, "-o", WORK / "separated")
        for line in lines:
            mixture, outputs = read(line["file"]), [read(source["output"]) for source in line["sources"]]
            # A talker with no output of their own is left with the mixture.
            outputs += [mixture] * (2 - len(outputs))
            paths = list(folder.with_name("two_sources").glob(Path(line["file"]).stem + "_*"))
            talkers, angles = [read(path) for path in paths], [float(path.stem[-3:]) for path in paths]
            orders = permutations(range(len(outputs)), 2)
            fits = {own: np.mean([si_sdr(a, outputs[b]) for a, b in zip(talkers, own)]) for own in orders}
            gains.append(max(fits.values()) - np.mean([si_sdr(talker, mixture) for talker in talkers]))
            if count == 2 and len(line["sources"]) == 2:
                found = [own for own in fits if all(apart(line["sources"][b]["angle"], a) <= 10 for a, b in zip(angles, own))]
                placed += [own == max(fits, key=fits.get) for own in found[:1]]
        how = f"--sources {count}" if count else "no --tf"
        print(f"{device}, {how}: SI-SDR gain {np.mean(gains):.2f} dB; {3 * len(lines) / seconds:.1f} times real time")
        if placed:
            print(f"  of {len(placed)} clips with both angles right, {100 * np.mean(placed):.0f}% have each voice at its own")


def separated_directions() -> None:
    """Whether the network helps to localize: on its outputs, or on the moments in which each of them leads."""
    folder, tf = scenes("lego1", "two"), calibration("lego1")
    truth, lines = list(labels(folder).values()), cli("separate", folder, "-o", WORK / "separated")
    for index, line in enumerate(lines):
        outputs = [read(source["output"]) for source in line["sources"]]
        powers = [np.convolve(np.diff(output, prepend=0) ** 2, np.hanning(512), "same") + 1e-20 for output in outputs]
        for at, (output, power) in enumerate(zip(outputs, powers)):
            write(WORK / f"by-output/{index:03}_{at}.wav", output)
            write(WORK / f"by-moment/{index:03}_{at}.wav", read(line["file"]) * (power / sum(powers)) ** 2)
    for name, path, count in (("mixture", folder, 2), ("outputs", WORK / "by-output", 1), ("moments", WORK / "by-moment", 1)):
        answers = cli("localize", path, "--tf", tf, "--sources", count)
        found = [[source["angle"] for source in line["sources"]] for line in answers]
        found = found if count == 2 else [a + b for a, b in zip(found[::2], found[1::2])]
        right = [any(max(map(apart, own, due)) <= 10 for own in permutations(both, 2)) for both, due in zip(found, truth)]
        print(f"{name}: both talkers within 10 degrees in {100 * np.mean(right):.0f}% of the clips")


def score() -> None:
    differences = []
    for row in cli("score", DATA / "paired/clean", DATA / "paired/noisy")[:-1]:
        clean, noisy = read(row["reference"]), read(row["file"])
        expected = [stoi(clean, noisy, RATE), stoi(clean, noisy, RATE, True), pyloudnorm.Meter(RATE).integrated_loudness(noisy)]
        differences.append(np.abs(np.array([row["stoi"], row["estoi"], row["lufs"]]) - expected))
    print("largest difference in STOI, ESTOI and LUFS:", np.max(differences, 0).round(5))


def segment() -> None:
    rng, voices = np.random.default_rng(5), list(recordings("speech").values())
    for (name, noise), snr in product({"white": rng.standard_normal(20 * RATE), **recordings("noise")}.items(), (10, 0)):
        parts = []
        for index in rng.choice(len(voices), 12, replace=False):
            loud = np.flatnonzero(np.abs(voices[index]) > 0.5 * voices[index].std())
            utterance = voices[index][loud[0] : loud[-1]]
            parts += [np.zeros(rng.integers(RATE, 5 * RATE)), utterance / utterance.std()]
        truth = np.concatenate([np.full(len(part), part.any()) for part in parts])
        recording = np.concatenate(parts) + 10 ** (-snr / 20) * excerpt(rng, noise, len(truth))
        result, found = cli("segment", write(WORK / "long.wav", 0.02 * recording))[0], np.zeros_like(truth)
        for span in result["speech"]:
            found[int(span["start"] * RATE) : int(span["end"] * RATE)] = True
        print(f"{name} at {snr} dB: {100 * np.mean(found == truth):.1f}% of frames right; SNR {result['snr']} dB")


def memory() -> None:
    minute = np.concatenate([read(path) for path in list(labels(scenes("lego1", "quiet")))[:20]])
    feed = (32767 * minute).astype("<i2").tobytes()
    for arguments, lengths in ((["track", "-", "--tf", calibration("lego1")], (30, 600)), (["enhance", "-"], (6, 60))):
        print(
            arguments[0],
            {f"{minutes} min": f"{peak_megabytes(arguments, feed, minutes):.0f} MB" for minutes in lengths},
            flush=True,
        )
    for minutes in (10, 100, 800):
        path = write(WORK / "long.wav", np.tile(minute.astype(np.float32), minutes))
        print(f"segment, {minutes} min: {peak_megabytes(['segment', path, '-o', WORK / 'pieces']):.0f} MB")


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (track, separate, separated_directions, score, segment, memory)})
