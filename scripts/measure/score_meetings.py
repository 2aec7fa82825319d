"""Scores turns, tracks and the lines of `track` on a meeting of make_meetings.py, independently of the product."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import binary_dilation
from scipy.optimize import linear_sum_assignment

from .common import si_sdr

COLLAR_FRAMES, TOLERANCE, GRACE = 25, 15, 1.0
# Start and end in seconds, and who speaks.
Span = tuple[float, float, object]


def rttm_spans(path: Path) -> list[Span]:
    rows = (line.split() for line in Path(path).read_text().splitlines() if line.startswith("SPEAKER"))
    return [(float(row[3]), float(row[3]) + float(row[4]), row[7]) for row in rows]


def activity(spans: list[Span], frames: int) -> np.ndarray:
    """People x frames of 10 ms."""
    rows: dict[object, np.ndarray] = defaultdict(lambda: np.zeros(frames, bool))
    for start, end, person in spans:
        rows[person][round(100 * start) : round(100 * end)] = True
    return np.array(list(rows.values()), bool).reshape(-1, frames)


def diarization(meeting: Path, spans: list[Span]) -> dict[str, float]:
    """The diarization error rate in per cent, with overlaps counted and 0.25 s forgiven on each side of a true boundary."""
    frames = int(100 * soundfile.info(meeting).duration)
    truth, found = activity(rttm_spans(meeting.with_suffix(".rttm")), frames), activity(spans, frames)
    scored = ~binary_dilation(np.diff(truth, prepend=False).any(0), np.ones(2 * COLLAR_FRAMES))
    truth, found = truth[:, scored], found[:, scored]
    shared = truth.astype(int) @ found.T
    wrong = np.maximum(truth.sum(0), found.sum(0)).sum() - shared[linear_sum_assignment(-shared)].sum()
    missed, false = (np.maximum(sign * (truth.sum(0) - found.sum(0)), 0).sum() for sign in (1, -1))
    errors = {"der": wrong, "missed": missed, "added": false, "confused": wrong - missed - false}
    return {name: 100 * frames / truth.sum() for name, frames in errors.items()} | {"people": len(truth), "ids": len(found)}


def separation(meeting: Path, tracks: list[np.ndarray]) -> float:
    """The mean gain in SI-SDR over the first microphone, under the best pairing. A person with no track gains nothing."""
    mixture = soundfile.read(meeting, always_2d=True)[0][:, 0]
    people = [soundfile.read(path)[0] for path in sorted(meeting.with_name(f"{meeting.stem}_people").iterdir())]
    # A track that is silent whenever a person speaks has none of them.
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.array([[si_sdr(own, track) - si_sdr(own, mixture) for track in tracks or [mixture]] for own in people])
    gains = np.nan_to_num(gains, nan=-100, neginf=-100)
    return gains[linear_sum_assignment(-gains)].sum() / len(people)


def tracking(meeting: Path, lines: list[dict]) -> dict[str, float]:
    """`found`: the per cent of a person's speech with a source within 15 degrees at that moment.
    `false`: the per cent of reported sources within 15 degrees of nobody who speaks within a second.
    A source that is held through a pause, with `speaking: false`, does not count towards `der`."""
    with open(meeting.with_suffix(".csv"), newline="") as file:
        seconds, angles = np.array([(row["seconds"], row["angle"]) for row in csv.DictReader(file)], float).T
    found, false = np.zeros(len(seconds), bool), []
    for line in lines:
        for source in line["sources"]:
            near = np.abs((angles - source["angle"] + 180) % 360 - 180) <= TOLERANCE
            found |= near & (line["start"] <= seconds) & (seconds < line["end"])
            false.append(not np.any(near & (line["start"] - GRACE <= seconds) & (seconds < line["end"] + GRACE)))
    spans = [
        (line["start"], line["end"], source["id"]) for line in lines for source in line["sources"] if source.get("speaking", True)
    ]
    return {"found": 100 * found.mean(), "false": 100 * np.mean(false or [False])} | diarization(meeting, spans)
