"""Write clips of sounds that are not speech, and of talkers beside a device's own fan, in the rooms of lifelike.py.

    python -m scripts.measure.make_sounds OUT [--devices circle4 cube8 flat] [--clips 100] [--homes 4] [--seed 0]

OUT/<device>/home_N/calibration/, or mics.json for an array
OUT/<device>/home_N/<condition>/clip_NNN.wav, labels.csv      file,angle,elevation,kind; 3 s each
OUT/<device>/home_N/fan.wav                                   10 s of that home's fan alone

A body on the table hears its sounds from 10 to 30 degrees up. Tune on `--split train`, and on other seeds than 0.
"""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import butter, sosfilt

from .lifelike import Bare, Rng, Room, unit_vector
from .make_meetings import arguments, homes
from .make_rooms import recordings
from .make_scenes import RATE, at_snr, excerpt, write_wav

# What kind of sound it is, and its samples.
Sound = tuple[str, np.ndarray]
Fan = Callable[[Rng, int], np.ndarray]
TIME = np.arange(3 * RATE) / RATE
TRAIN_KINDS = ("dog_bark", "baby_cry", "clock_tick", "person_sneeze", "helicopter", "chainsaw", "rooster")


class Condition(NamedTuple):
    sources: tuple[str, ...]
    fan: bool = False
    anywhere: bool = False


CONDITIONS = {
    "events": Condition(("event",)),
    "signals": Condition(("signal",)),
    "pair": Condition(("event", "talker")),
    "fan": Condition(("talker",), fan=True),
    "sky": Condition(("either",), anywhere=True),
}


def signal(rng: Rng) -> Sound:
    """One clap, a smoke alarm's beeps, a doorbell's two notes, or a siren."""
    kind, since = rng.choice(["clap", "alarm", "doorbell", "siren"]), TIME - rng.uniform(0.3, 1.2)
    if kind == "clap":
        body = butter(1, [rng.uniform(500, 1000), rng.uniform(2000, 4000)], "band", fs=RATE, output="sos")
        return kind, sosfilt(body, rng.standard_normal(len(TIME)) * np.exp(-np.abs(since) / 0.006) * (since > 0))
    if kind == "alarm":
        phase = 2 * np.pi * rng.uniform(2800, 3400) * TIME
        return kind, (np.sin(phase) + 0.1 * np.sin(2 * phase)) * np.clip(60 * np.sin(2 * np.pi * since), 0, 1)
    if kind == "doorbell":
        pitch = rng.uniform(550, 800)
        notes = [(since - delay, pitch * ratio * partial) for delay, ratio in ((0, 1), (0.6, 0.8)) for partial in (1, 2.76, 5.4)]
        return kind, np.sum(
            [np.sin(2 * np.pi * f * t) * np.exp(-np.abs(t) * f / 250) * (t > 0) * (pitch / f) for t, f in notes], 0
        )
    phase = 2 * np.pi * np.cumsum(1000 + 400 * np.sin(2 * np.pi * rng.uniform(0.3, 3) * since)) / RATE
    return kind, np.sum([np.sin(order * phase) / order**2 for order in (1, 2, 3, 5)], 0)


def draw(rng: Rng, source: str, events: list[Sound], speakers: list[np.ndarray]) -> Sound:
    source = rng.choice(["event", "talker"]) if source == "either" else source
    if source == "signal":
        return signal(rng)
    kind, samples = ("talker", speakers[rng.integers(len(speakers))]) if source == "talker" else events[rng.integers(len(events))]
    return kind, excerpt(rng, samples, len(TIME))


def place(rng: Rng, room: Room, azimuth: float, anywhere: bool) -> np.ndarray:
    if not isinstance(room.device, Bare):
        elevations = (10, 30) if room.device.on_table else (-3, 3)
    else:
        elevations = (5 if room.device.on_table else -30, 70) if anywhere else (0, 25)
    towards, metres = unit_vector(azimuth, rng.uniform(*elevations)), rng.uniform(1, 2.5)
    while np.any(room.microphone + metres * towards < 0.2) or np.any(room.microphone + metres * towards > room.size - 0.2):
        metres *= 0.95
    return room.microphone + metres * towards


def fan(rng: Rng, room: Room, metres: float = 0.2) -> tuple[np.ndarray, Fan]:
    """Its spot, and a function that gives so many samples of its hum and its rush of air."""
    spot, pitch = room.microphone + metres * unit_vector(rng.uniform(0, 360), 10), rng.uniform(90, 260)

    def running(rng: Rng, length: int) -> np.ndarray:
        time = np.arange(length + RATE) / RATE
        hum = sum(np.sin(2 * np.pi * order * pitch * time + rng.uniform(0, 7)) / order for order in range(1, 9))
        rush = sosfilt(butter(1, 1500, fs=RATE, output="sos"), rng.standard_normal(len(time)))
        return room.hear(0.3 * hum + rush, (spot, None))[:, RATE : RATE + length]

    return spot, running


def write_clips(
    rng: Rng,
    folder: Path,
    condition: Condition,
    clips: int,
    room: Room,
    running: Fan,
    events: list[Sound],
    speakers: list[np.ndarray],
) -> None:
    labels = []
    for clip in (f"clip_{index:03d}.wav" for index in range(clips)):
        images = []
        for source, azimuth in zip(condition.sources, rng.uniform(0, 360) + np.array([0, rng.uniform(40, 320)])):
            (kind, samples), spot = draw(rng, source, events, speakers), place(rng, room, azimuth, condition.anywhere)
            image = room.hear(samples, (spot, None))[:, : len(TIME)]
            images.append(image / image[0].std())
            labels.append((clip, *np.round(room.direction(spot), 1), kind))
        sounds = np.sum(images, 0)
        mixture = sounds + at_snr(rng.standard_normal(sounds.shape), sounds, 25)
        if condition.fan:
            mixture += at_snr(running(rng, len(TIME)), sounds, -8)
        write_wav(folder / clip, 0.5 * mixture.T / np.abs(mixture).max())
    with open(folder / "labels.csv", "w", newline="") as file:
        csv.writer(file).writerows([("file", "angle", "elevation", "kind"), *labels])


def main() -> None:
    parser = arguments(__doc__, CONDITIONS, ["circle4", "cube8", "flat"])
    parser.add_argument("--clips", type=int, default=100)
    args = parser.parse_args()

    speakers = recordings(args.data, args.split)[0]
    if args.split == "test":
        events = [(path.stem.split("_")[0], soundfile.read(path)[0]) for path in sorted(args.data.glob("sounds/test/*.flac"))]
    else:
        events = [(kind, soundfile.read(args.data / f"more-noise/train/esc10-{kind}.flac")[0]) for kind in TRAIN_KINDS]
    for folder, room, random in homes(args):
        _, running = fan(random("fan's place"), room)
        alone = running(random("fan alone"), 10 * RATE)
        write_wav(folder / "fan.wav", 0.5 * alone.T / np.abs(alone).max())
        for name in args.conditions:
            write_clips(random(name), folder / name, CONDITIONS[name], args.clips // args.homes, room, running, events, speakers)


if __name__ == "__main__":
    main()
