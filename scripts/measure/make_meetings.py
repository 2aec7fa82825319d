"""Write meetings: two to four people, or up to eight, round one device, in the rooms of lifelike.py.

    python -m scripts.measure.make_meetings OUT [--devices flat circle4] [--conditions turns] [--meetings 2] [--seed 0]

OUT/<device>/home_N/calibration/, or mics.json for an array
OUT/<device>/home_N/<condition>/meeting_N.wav       what the device hears
OUT/<device>/home_N/<condition>/meeting_N.rttm      who speaks when
OUT/<device>/home_N/<condition>/meeting_N.csv       seconds,person,angle: every 0.1 s while a person speaks
OUT/<device>/home_N/<condition>/meeting_N_people/   each person alone, at the first microphone

People look at one another, not at the device, and sit a little differently for each turn.
Their levels differ by up to 8 dB. In a `relay` each follows the last with no pause.
Each speaks for `--seconds` in all, or as long as their recordings last. `--meetings` counts those of one home and condition.
Tune on `--split train`, and on other seeds than 0.
"""

import argparse
import csv
import os
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.ndimage import binary_closing, uniform_filter1d

from .lifelike import SEATED, STANDING, Pose, Rng, Room, load_device, looking, streams, unit_vector
from .make_scenes import RATE, at_snr, excerpt, write_wav

# A person, the first frame, and the samples.
Turn = tuple[int, int, np.ndarray]
FRAME = RATE // 100
CROSSING_SECONDS = 8


class Condition(NamedTuple):
    # From the end of one turn to the start of the next, in seconds.
    gap: tuple[float, float] = (0.2, 1.2)
    noise_snr: float | None = None
    # Degrees a second at which the first person walks round behind the others.
    walk: float = 0
    swap: bool = False
    # Two people who both speak all the time, and the degrees a second at which they walk past each other.
    at_once: bool = False
    cross: float = 0
    # A noise, and nobody who speaks.
    empty: bool = False
    # One person alone, 2 to 3 m away.
    alone: bool = False
    # The numbers of people to draw from, the fewest degrees between two, and whether the first two sit just so far apart.
    people: tuple[int, ...] = (2, 3, 3, 4, 4)
    apart: float = 40
    close: bool = False
    # The farthest seat in metres, and the most decibels by which a voice is louder or softer than the mean.
    farthest: float = 1.4
    levels: float = 4
    # The probability that a talker goes on after a phrase, and that a phrase is only a word or two.
    goes_on: float = 0
    brief: float = 0
    # The first person takes an empty seat half way through.
    move: bool = False
    # How often each person's speech is used. It is cut into other phrases each time.
    repeats: int = 1


CONDITIONS = {
    "turns": Condition(),
    "lively": Condition(gap=(-1.8, 0.3)),
    "noisy": Condition(noise_snr=10),
    "walker": Condition(gap=(-0.8, 0.6), walk=12),
    "swap": Condition(swap=True),
    "relay": Condition(gap=(0, 0)),
    "crossing": Condition(at_once=True, cross=15),
    "together": Condition(at_once=True),
    "nobody": Condition(empty=True),
    "alone": Condition(alone=True),
    "eight": Condition(gap=(-0.8, 0.8), people=(8,), apart=25),
    "close": Condition(gap=(-0.8, 0.8), apart=20, close=True),
    "long": Condition(gap=(-1, 1), noise_snr=15, people=(4, 5, 6), apart=30, goes_on=0.5, brief=0.15, repeats=15),
}


def levels(samples: np.ndarray) -> np.ndarray:
    return uniform_filter1d(samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME).var(1), 3)


def speaking(samples: np.ndarray) -> np.ndarray:
    """For each 10 ms: within 30 dB of the loud frames, with pauses under 0.3 s closed."""
    level = levels(samples)
    return binary_closing(np.pad(level > 1e-3 * np.percentile(level, 95), 30), np.ones(30))[30:-30]


def phrases(rng: Rng, samples: np.ndarray, brief: float) -> Iterator[np.ndarray]:
    """Pieces of 1 to 5 s, or `brief` ones from 0.3 s, cut where the voice is quietest."""
    while len(samples) > 2 * RATE:
        level, start = levels(samples), int(rng.integers(100, min(420, len(samples) // FRAME - 90)))
        start = 30 if brief and rng.random() < brief else start
        cut = FRAME * (start + np.argmin(level[start : start + 80]))
        yield samples[:cut] * np.minimum(1, np.minimum(np.arange(cut), np.arange(cut)[::-1]) / FRAME)
        samples = samples[cut:]


def schedule(rng: Rng, voices: list[np.ndarray], condition: Condition) -> tuple[list[Turn], int]:
    """Turns as (person, first frame, samples). Nobody overlaps themselves, and at most two speak at once."""
    turns: list[Turn] = []
    waiting, ends = [list(phrases(rng, voice, condition.brief)) for voice in voices], np.zeros(len(voices), int)
    while any(waiting):
        others = [p for p in range(len(voices)) if waiting[p] and not (turns and turns[-1][0] == p)]
        if turns and condition.goes_on and waiting[turns[-1][0]] and rng.random() < condition.goes_on:
            others = [turns[-1][0]]
        person = rng.choice(others or np.flatnonzero([len(left) for left in waiting]))
        gap = round(100 * rng.uniform(*condition.gap))
        start = max(ends.max() + gap, ends[person] + 30, *np.sort(ends)[-2:-1], 50)
        turns.append((person, start, waiting[person].pop(0)))
        ends[person] = start + len(turns[-1][2]) // FRAME
    return turns, ends.max() + 100


def seats(rng: Rng, room: Room, count: int, condition: Condition) -> list[np.ndarray]:
    while True:
        azimuths = np.sort(rng.uniform(0, 360, count))
        if condition.close and count > 1:
            azimuths[1] = azimuths[0] + condition.apart + 1e-9
        if np.diff(np.r_[azimuths, azimuths[0] + 360]).min() >= condition.apart:
            shuffled = rng.permutation(azimuths)
            return [room.spot(azimuth, rng.uniform(0.7, condition.farthest), rng.uniform(*SEATED)) for azimuth in shuffled]


def turn_pose(
    rng: Rng, room: Room, positions: list[np.ndarray], person: int, start: float, walk: float
) -> Callable[[float], Pose]:
    """A function of the seconds into the turn. One who walks looks at the device, give or take 30 degrees."""
    if walk and person == 0:
        first, height, aside = (
            room.direction(positions[0])[0],
            float(np.mean(STANDING)) if room.device.on_table else 1.2,
            rng.uniform(-30, 30),
        )
        return lambda seconds: (room.spot(at := first + walk * (start + seconds), 1.7, height), unit_vector(at + 180 + aside))
    mouth = positions[person] + rng.normal(0, [0.04, 0.04, 0.015])
    x, y, _ = positions[rng.choice([p for p in range(len(positions)) if p != person])] - mouth
    facing = unit_vector(np.degrees(np.arctan2(y, x)) + rng.normal(0, 15))
    return lambda seconds: (mouth, facing)


def far_pose(rng: Rng, room: Room) -> Callable[[float], Pose]:
    mouth = room.spot(rng.uniform(0, 360), rng.uniform(2, 3), rng.uniform(*SEATED))
    facing = looking(room, mouth, rng.uniform(-90, 90))
    return lambda seconds: (mouth, facing)


def crossing_pose(room: Room, azimuth: float, speed: float) -> Callable[[float], Pose]:
    """It passes `azimuth` half way through, at a distance that depends on the way that it goes."""

    def pose(seconds: float) -> Pose:
        mouth = room.spot(azimuth + speed * (seconds - CROSSING_SECONDS / 2), 1.2 if speed > 0 else 1.6, float(np.mean(STANDING)))
        return mouth, looking(room, mouth, 0)

    return pose


def write_noise(rng: Rng, path: Path, room: Room, noises: list[np.ndarray]) -> None:
    """Twenty seconds of one noise, from one to four spots."""
    noise, heard = noises[rng.integers(len(noises))], np.zeros(())
    for azimuth in rng.uniform(0, 360, rng.integers(1, 5)):
        heard = heard + room.hear(excerpt(rng, noise, 20 * RATE), (room.spot(azimuth, rng.uniform(1, 3), 1.2), None))
    heard += at_snr(rng.standard_normal(heard.shape), heard, 30)
    write_wav(path.with_suffix(".wav"), 0.7 * heard.T / np.abs(heard).max())
    path.with_suffix(".rttm").write_text("")
    path.with_suffix(".csv").write_text("seconds,person,angle\n")


def write_meeting(
    rng: Rng, path: Path, condition: Condition, room: Room, voices: list[np.ndarray], noises: list[np.ndarray]
) -> None:
    if condition.at_once:
        voices, frames = [voice[: CROSSING_SECONDS * RATE] for voice in voices[:2]], 100 * CROSSING_SECONDS + 150
        turns = [(person, 50, voice) for person, voice in enumerate(voices)]
    elif condition.alone:
        voices, turns, frames = voices[:1], [(0, 50, voices[0])], len(voices[0]) // FRAME + 150
    else:
        turns, frames = schedule(rng, voices, condition)
    positions = seats(rng, room, 1 if condition.alone else max(2, len(voices) + condition.move), condition)
    walk = rng.choice([-1, 1]) * condition.walk
    images = np.zeros((len(voices), room.around.shape[1], frames * FRAME))
    active, rows = np.zeros((len(voices), frames), bool), []
    for index, (person, start, samples) in enumerate(turns):
        if condition.swap and index == len(turns) // 2:
            positions[:2] = positions[1], positions[0]
        if condition.move and index == len(turns) // 2:
            positions[0], positions[-1] = positions[-1], positions[0]
        pose = far_pose(rng, room) if condition.alone else turn_pose(rng, room, positions, person, start / 100, walk)
        spoken = speaking(samples)
        if condition.cross:
            pose = crossing_pose(room, room.direction(positions[0])[0], condition.cross * (1 - 2 * person))
        heard = room.hear(samples, pose if condition.cross or (walk and person == 0) else pose(0))
        images[person, :, start * FRAME : start * FRAME + heard.shape[1]] += heard
        active[person, start : start + len(spoken)] = spoken
        for frame in np.flatnonzero(spoken & ((start + np.arange(len(spoken))) % 10 == 0)):
            rows.append(((start + frame) / 100, person, round(room.direction(pose(frame / 100)[0])[0], 1)))
    for image, spoken in zip(images, active):
        image *= 10 ** (rng.uniform(-condition.levels, condition.levels) / 20) / image[0, np.repeat(spoken, FRAME)].std()
    talkers = images.sum(0)
    mixture = talkers + at_snr(rng.standard_normal(talkers.shape), talkers, 30)
    if condition.noise_snr is not None:
        spot = room.spot(rng.uniform(0, 360), rng.uniform(1.8, 3), rng.uniform(0.8, 1.6))
        noise = room.hear(excerpt(rng, noises[rng.integers(len(noises))], talkers.shape[1]), (spot, None))
        mixture += at_snr(noise[:, : talkers.shape[1]], talkers, condition.noise_snr)
    scale = 0.7 / np.abs(mixture).max()
    write_wav(path.with_suffix(".wav"), scale * mixture.T)
    for person, image in enumerate(images):
        write_wav(path.with_name(f"{path.name}_people") / f"{person}.wav", scale * image[0])
    edges = [np.flatnonzero(np.diff(np.pad(spoken, 1))).reshape(-1, 2) / 100 for spoken in active]
    spans = sorted((start, end, person) for person, pairs in enumerate(edges) for start, end in pairs)
    lines = (
        f"SPEAKER {path.name} 1 {start:.2f} {end - start:.2f} <NA> <NA> {person} <NA> <NA>\n" for start, end, person in spans
    )
    path.with_suffix(".rttm").write_text("".join(lines))
    with open(path.with_suffix(".csv"), "w", newline="") as file:
        csv.writer(file).writerows([("seconds", "person", "angle"), *sorted(rows)])


def arguments(description: str, conditions: Collection[str], devices: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--data", type=Path, default=os.environ.get("NMF_LOCALIZER_DATA"))
    parser.add_argument("--devices", nargs="+", default=devices)
    parser.add_argument("--conditions", nargs="*", default=[name for name in conditions if name != "long"], choices=conditions)
    parser.add_argument("--homes", type=int, default=4)
    parser.add_argument("--split", choices=("test", "train"), default="test")
    parser.add_argument("--seed", type=int, default=0)
    return parser


def homes(args: argparse.Namespace) -> Iterator[tuple[Path, Room, Callable[[str], Rng]]]:
    """Each device's homes, set up, as the folder, the room and a maker of random streams."""
    for name in args.devices:
        for home in range(args.homes):
            folder, random = args.out / name / f"home_{home}", streams(args.seed, "lifelike", home)
            room = Room(random("room"), load_device(random("device"), name, args.data, folder))
            if not (folder / "calibration/recorded/angle_350").exists():
                room.write_setup(random("calibration"), folder, name)
            yield folder, room, random


def main() -> None:
    parser = arguments(__doc__, CONDITIONS, ["flat", "circle4"])
    parser.add_argument("--meetings", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=12)
    args = parser.parse_args()

    folders = sorted((args.data / "speech" / args.split).iterdir())
    speakers = [np.concatenate([soundfile.read(path)[0] for path in sorted(folder.glob("*.flac"))]) for folder in folders]
    enough = min(args.seconds * RATE, sorted(map(len, speakers))[-8])
    speakers = [voice[: round(args.seconds * RATE)] for voice in speakers if len(voice) >= enough]
    noises = [soundfile.read(path)[0] for path in sorted(args.data.glob(f"*noise/{args.split}/*.flac"))]
    for folder, room, random in homes(args):
        for name in args.conditions:
            rng = random(name)
            for index in range(args.meetings):
                if CONDITIONS[name].empty:
                    write_noise(rng, folder / name / f"meeting_{index}", room, noises)
                    continue
                voices = [speakers[v] for v in rng.choice(len(speakers), rng.choice(CONDITIONS[name].people), replace=False)]
                voices = [np.tile(voice, CONDITIONS[name].repeats) for voice in voices]
                write_meeting(rng, folder / name / f"meeting_{index}", CONDITIONS[name], room, voices, noises)


if __name__ == "__main__":
    main()
