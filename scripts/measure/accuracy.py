"""The figures of accuracy, calibration and the method.    NMF_LOCALIZER_DATA=… python -m scripts.measure.accuracy [PART...]"""

import json
import shutil
import time
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import chirp

from ..training.bodies import minimum_phase
from . import unseen
from .common import (
    DATA,
    DEVICES,
    RATE,
    WORK,
    apart,
    calibration,
    cli,
    labels,
    make_scenes,
    recordings,
    responses,
    run_parts,
    scenes,
    write,
)
from .make_scenes import CONDITIONS, at_snr, excerpt, through
from .score import score


def scored(folder: Path, tf: Path, *flags: object) -> dict:
    return score(folder / "labels.csv", map(json.dumps, cli("localize", folder, "--tf", tf, *flags)))


def table() -> None:
    cells = []
    for device in DEVICES:
        row = [scored(scenes(device, name), calibration(device), "--sources", CONDITIONS[name].talkers) for name in CONDITIONS]
        cells += [cell["within_10"] for cell in row]
        print(
            f"| `{device}` |", " | ".join(f"{cell:g}" for cell in cells[-len(row) :]), "| median in quiet", row[0]["median_error"]
        )
    print(f"mean {np.mean(cells):.1f}")


def confidence() -> None:
    for talkers, device in product((1, 2), DEVICES):
        answers = []
        for folder in (scenes(device, name) for name in CONDITIONS if CONDITIONS[name].talkers == talkers):
            truth = labels(folder)
            for line in cli("localize", folder, "--tf", calibration(device), "--sources", talkers):
                for source in line["sources"]:
                    error = min(apart(source["angle"], angle) for angle in truth[Path(line["file"])])
                    answers.append((source["confidence"], error <= 10))
        stated, right = 100 * np.array(answers).T
        sure = stated >= 90
        cells = f"{100 * sure.mean():.0f} | {right[sure].mean():.1f} | {stated.mean():.0f} | {right.mean():.0f}"
        print(f"| `{device}` | {talkers} | {cells} |")


def counting() -> None:
    rng, device, tf = np.random.default_rng(1), responses("lego1"), calibration("lego1")

    def counts(folder: Path) -> np.ndarray:
        return np.array([len(line["sources"]) for line in cli("localize", folder, "--tf", tf, "--sources", "auto")])

    for wanted, folder in enumerate([scenes("lego1", "quiet"), scenes("lego1", "two"), unseen.make("lego1", "three")], 1):
        print(f"{folder.name}: counted right {100 * np.mean(counts(folder) == wanted):.1f}%")
    for name, noise in {"white": rng.standard_normal(20 * RATE), **recordings("noise")}.items():
        for clip in range(20):
            around = sum(through(device[d], excerpt(rng, noise, 3 * RATE)) for d in rng.choice(360, 8))
            write(WORK / "diffuse" / name / f"{clip}.wav", 0.01 * around)
        print(f"diffuse {name}: no source in {100 * np.mean(counts(WORK / 'diffuse' / name) == 0):.0f}%")
    print("three talkers:", scored(unseen.make("lego1", "three"), tf, "--sources", 3))


def other_conditions() -> None:
    for condition in ("voicebank", "shoebox", "point-noise", "music", "clipped", "vorbis", "8-khz", "white-noise"):
        cells = [scored(unseen.make(device, condition), calibration(device))["within_10"] for device in ("lego1", "kemar")]
        print(f"| {condition} | {cells[0]:g} | {cells[1]:g} |", flush=True)


def sweeps(device: str) -> list[object]:
    """One reference file for all angles; each recording starts at another time, and has noise 30 dB down."""
    rng, angles = np.random.default_rng(2), json.loads((DATA / f"devices/{device}.json").read_text())["angles"]
    sweep = 0.1 * chirp(np.arange(3 * RATE) / RATE, 50, 3, 7950, "logarithmic")
    for angle, response in zip(angles, responses(device)):
        if angle % 5 == 0:
            heard = through(response, np.pad(sweep, (rng.integers(RATE), RATE)))
            write(WORK / device / f"sweeps/angle_{angle}/take.wav", heard + at_snr(rng.standard_normal(len(heard)), heard, 30))
    return [WORK / device / "sweeps", "--reference", write(WORK / "sweep.wav", sweep)]


def calibrations() -> None:
    if not (WORK / "spoken").exists():
        make_scenes(WORK / "spoken", "--conditions", "quiet", "--per-angle", "10", "--split", "train", "--seed", "5")
    for device in DEVICES:
        noise, tf = scenes(device, "quiet").with_name("calibration"), WORK / "variant.npz"
        ways = {
            "noise with reference": [noise / "recorded", "--reference", noise / "source"],
            "noise alone": [noise / "recorded"],
            "sweep": sweeps(device),
            "speech alone": [WORK / "spoken" / device / "quiet"],
        }
        for name, arguments in ways.items():
            started = time.perf_counter()
            report = cli("calibrate", *arguments, "-o", tf)[0]["report"]
            seconds, expected = time.perf_counter() - started, report["selfTest"]["expectedAccuracy"]
            found = scored(scenes(device, "quiet"), tf)["within_10"]
            print(
                f"{device}, {name}: {found:g} (self-test {expected}; {seconds:.1f} s; {len(report['warnings'])} warnings)",
                flush=True,
            )


def another_room() -> None:
    for room in ("room_anechoic", "room_a", "room_c"):
        print(room, scored(scenes(room, "quiet"), calibration("room_anechoic")))


def ripples() -> None:
    """KEMAR, calibrated without the ripples that are narrower than about 300 Hz."""
    power = np.abs(np.fft.rfft(responses("kemar")[::5], 512)) ** 2
    smooth = np.exp(gaussian_filter1d(np.log(power + 1e-9), 4, axis=1))
    print(f"the ripples are {np.median((10 * np.log10(power / smooth))[:, 16:240].std(1)):.1f} dB")
    np.save(WORK / "smooth.npy", np.fft.irfft(minimum_phase(np.sqrt(smooth)))[:, :256].T.astype(np.float32))
    cli("calibrate", WORK / "smooth.npy", "--angles", "0:360:5", "--no-self-test", "-o", WORK / "smooth.npz")
    cells = [scored(scenes("kemar", name), WORK / "smooth.npz", "--sources", CONDITIONS[name].talkers) for name in CONDITIONS]
    print(f"mean {np.mean([cell['within_10'] for cell in cells]):.1f}")


def paper() -> None:
    """The penalized solver at the paper's settings, with its grid of 10 degrees."""
    noise, grid, usm = scenes("lego1", "quiet").with_name("calibration"), WORK / "every-10", WORK / "paper.npz"
    for folder in noise.glob("*/angle_*0"):
        shutil.copytree(folder, grid / folder.relative_to(noise), dirs_exist_ok=True)
    cli("calibrate", grid / "recorded", "--reference", grid / "source", "-o", grid / "tf.npz")
    flags = ["--solver", "penalized", "--n-fft", 1024, "--hop-length", 512, "--freq-min", 3000, "--freq-max", 8000]
    cli("train", DATA / "speech/train", *flags, "--n-speakers", 50, "--n-atoms-per-speaker", 10, "-o", usm)
    flags += ["--usm", usm, "--lambda-group", 0.1, "--gamma-sparse", 10]
    for updates in ((), ("--extrapolate", "--max-iter", 20), ("--extrapolate",)):
        print(*updates, scored(scenes("lego1", "quiet"), grid / "tf.npz", *flags, *updates), flush=True)


if __name__ == "__main__":
    parts = (table, confidence, counting, other_conditions, calibrations, another_room, ripples, paper)
    run_parts({part.__name__: part for part in parts})
