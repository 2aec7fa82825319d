"""The figures of docs/diarization.md, and those of docs/separation.md on meetings.

NMF_LOCALIZER_DATA=… python -m scripts.measure.diarization [PART...]
"""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import maximum_filter1d

from .common import RATE, ROOT, SPLIT, WORK, apart, cli, read, run_module, run_parts
from .denoising import edits, transcriber
from .meetings import CONDITIONS, DEVICES, calibrated, true_angles
from .score_meetings import diarization, separation

HARDER = ("alone", "eight", "close", "together", "long")


def folders(device: str, condition: str) -> list[Path]:
    """One in each home, made on first use."""
    if not (WORK / "meetings" / device / "home_3" / condition).exists():
        count = {"alone": 5, "nobody": 5, "together": 5, "long": 1}.get(condition, 2)
        chosen = ("--devices", device, "--split", SPLIT, "--meetings", count, "--conditions", condition)
        run_module("make_meetings", WORK / "meetings", *chosen)
    return [home / condition for home in calibrated(WORK / "meetings" / device)]


def diarized(device: str, condition: str, has_calibration: bool = True) -> list[dict]:
    def options(folder: Path) -> tuple[object, ...]:
        return ("--tf", folder.with_name("tf.npz")) if has_calibration else ("--channel", 0)

    return [found for folder in folders(device, condition) for found in cli("diarize", *folder.glob("*.wav"), *options(folder))]


def scores(found: dict) -> dict[str, float]:
    """`placed` is the per cent of the rightly timed speech whose angle is within 10 degrees of someone who speaks then."""
    meeting, near = Path(found["file"]), []
    errors = diarization(meeting, [(turn["start"], turn["end"], turn["id"]) for turn in found["turns"]])
    truth = true_angles(meeting)
    for turn in (turn for turn in found["turns"] if turn["angle"] is not None):
        for seconds in np.unique(truth[(turn["start"] <= truth[:, 0]) & (truth[:, 0] < turn["end"]), 0]):
            angle = turn["angle"] + turn.get("speed", 0) * (seconds - (turn["start"] + turn["end"]) / 2)
            near.append(min(apart(angle, other) for other in truth[truth[:, 0] == seconds, 2]) <= 10)
    return errors | {"count": 100.0 * (errors["people"] == errors["ids"]), "placed": 100 * float(np.mean(near or [False]))}


def print_row(title: str, cells: Sequence[float | np.floating], averaged: slice = slice(None)) -> None:
    print(f"| {title} |", " | ".join(f"{cell:.1f}" for cell in [*cells, np.mean(np.array(cells)[averaged])]), "|", flush=True)


def print_errors(conditions: tuple[str, ...], has_calibration: bool) -> None:
    print("| device | figure |", " | ".join(conditions), "| mean |")
    for device in DEVICES:
        rows = [[scores(found) for found in diarized(device, condition, has_calibration)] for condition in conditions]
        for figure in ("der", "missed", "added", "confused", "count", *["placed"] * has_calibration):
            print_row(f"`{device}` | {figure}", [np.mean([each[figure] for each in row]) for row in rows])


def table() -> None:
    print_errors(CONDITIONS, True)


def voices() -> None:
    print_errors(CONDITIONS, False)


def harder() -> None:
    print_errors(HARDER, True)
    print_errors(HARDER, False)
    for device in DEVICES:
        found = [bool(each["turns"]) for each in diarized(device, "nobody")]
        print(f"{device}: {sum(found)} of {len(found)} recordings of noise alone get a speaker")


def rttm() -> None:
    """The written files, read and scored by pyannote.metrics. Its collar is the sum of both sides'."""
    from pyannote.core import Segment, Timeline
    from pyannote.database.util import load_rttm
    from pyannote.metrics.diarization import DiarizationErrorRate

    differences, folder = [], folders(DEVICES[1], "lively")[0]
    for found in cli("diarize", *folder.glob("*.wav"), "--tf", folder.with_name("tf.npz"), "-o", WORK / "rttm"):
        meeting, whole = Path(found["file"]), Timeline([Segment(0, found["seconds"])])
        truth, answer = (load_rttm(path)[meeting.stem] for path in (meeting.with_suffix(".rttm"), found["output"]))
        differences.append(100 * DiarizationErrorRate(collar=0.5)(truth, answer, uem=whole) - scores(found)["der"])
    print("pyannote.metrics less our own score, in points:", np.round(differences, 2))


def print_gains(separated: Callable[[Path], list[np.ndarray]]) -> None:
    """The mean leaves out `turns`, which has no overlap."""
    for device in DEVICES:
        rows = [[path for folder in folders(device, condition) for path in folder.glob("*.wav")] for condition in CONDITIONS]
        print_row(f"`{device}`", [np.mean([separation(path, separated(path)) for path in row]) for row in rows], slice(1, None))


def tracks_of(meeting: Path) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        found = cli("separate", meeting, "--tf", meeting.parents[1] / "tf.npz", "--sources", "auto", "-o", folder)[0]
        return [read(source["output"]) for source in found["sources"]]


def live_tracks_of(meeting: Path) -> list[np.ndarray]:
    with tempfile.TemporaryDirectory() as folder, open(meeting, "rb") as stream:
        command = ["node", str(ROOT / "examples/live-tracks.mjs"), str(meeting.parents[1] / "tf.npz"), folder]
        subprocess.run(command, stdin=stream, stdout=subprocess.DEVNULL, check=True)
        return [np.fromfile(path, np.float32).astype(float) for path in Path(folder).iterdir()]


def tracks() -> None:
    print_gains(tracks_of)


def live() -> None:
    print_gains(live_tracks_of)


def sounding(samples: np.ndarray) -> np.ndarray:
    """Which samples are not digital silence."""
    return maximum_filter1d(samples != 0, RATE // 10)


def words() -> None:
    """There is no true text, so the reference is the recognizer's own on each person alone. The mixture is cut to the
    same turns as the track."""
    transcribe = transcriber()
    for device, condition in product(DEVICES, ("lively", "noisy")):
        errors, count = np.zeros(2), 0
        for meeting in (path for folder in folders(device, condition) for path in folder.glob("*.wav")):
            mixture, found = read(meeting).T.reshape(-1, soundfile.info(meeting).frames)[0], tracks_of(meeting)
            for own in map(read, meeting.with_name(f"{meeting.stem}_people").iterdir()):
                track, wanted = max(found, key=lambda track: track @ own), transcribe(own[sounding(own)])
                heard = [transcribe(samples[sounding(track)][: 30 * RATE]) for samples in (mixture, track)]
                # A transcript that runs away counts as all wrong, and no worse.
                errors, count = errors + [min(edits(wanted, text), len(wanted)) for text in heard], count + len(wanted)
        print(f"{device}, {condition}: of {count} words, per cent wrong from the mixture and the tracks:", 100 * errors / count)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (table, voices, harder, rttm, tracks, live, words)})
