"""Write clips of people who do not hold still and face the device, in the rooms of lifelike.py.

    python -m scripts.measure.make_people OUT [--devices flat lego1 circle4] [--conditions aside] [--clips 200] [--seed 0]

OUT/<device>/home_N/calibration/, or mics.json for an array      as in make_rooms.py and make_arrays.py
OUT/<device>/home_N/<condition>/clip_NNN.wav, labels.csv         3 s each, shared out among the homes
OUT/<device>/home_N/two_sources/clip_NNN_at_DDD.wav              each of two talkers alone, at the first microphone

Tune on `--split train`, and on other seeds than 0.
"""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .lifelike import SEATED, Pose, Rng, Room, looking
from .make_meetings import arguments, homes
from .make_rooms import recordings
from .make_scenes import RATE, at_snr, excerpt, write_wav


class Condition(NamedTuple):
    # How far the head is turned from the device, in degrees.
    aside: tuple[float, float] = (0, 45)
    metres: tuple[float, float] = (0.7, 1.5)
    restless: bool = False
    noise_snr: float | None = None
    talkers: int = 1


CONDITIONS = {
    "facing": Condition(),
    "restless": Condition(restless=True),
    "aside": Condition(aside=(60, 110)),
    "away": Condition(aside=(135, 180)),
    "far": Condition(metres=(1.8, 3)),
    "noisy": Condition(noise_snr=10),
    "two": Condition(talkers=2),
}


def pose(rng: Rng, room: Room, azimuth: float, condition: Condition) -> Pose | Callable[[float], Pose]:
    """A restless talker's head swings 50 degrees to each side, and sways by 5 cm."""
    mouth = room.spot(azimuth, rng.uniform(*condition.metres), rng.uniform(*SEATED))
    aside = rng.choice([-1, 1]) * rng.uniform(*condition.aside)
    if not condition.restless:
        return mouth, looking(room, mouth, aside)
    rates, phases = rng.uniform(1, 3, 4), rng.uniform(0, 2 * np.pi, 4)

    def at(seconds: float) -> Pose:
        swing = np.sin(rates * seconds + phases)
        return mouth + swing[:3] * [0.05, 0.05, 0.02], looking(room, mouth, aside + 50 * swing[3])

    return at


def write_clips(
    rng: Rng, folder: Path, condition: Condition, clips: int, room: Room, speakers: list[np.ndarray], noises: list[np.ndarray]
) -> None:
    labels, length = [], 3 * RATE
    for clip in (f"clip_{index:03d}" for index in range(clips)):
        azimuths = (rng.uniform(0, 360) + np.array([0, rng.uniform(30, 330)]))[: condition.talkers] % 360
        voices = rng.choice(len(speakers), len(azimuths), replace=False)
        images = [
            room.hear(excerpt(rng, speakers[v], length), pose(rng, room, a, condition))[:, :length]
            for a, v in zip(azimuths, voices)
        ]
        images = [image / image[0].std() for image in images]
        talkers = np.sum(images, 0)
        mixture = talkers + at_snr(rng.standard_normal(talkers.shape), talkers, 30)
        if condition.noise_snr is not None:
            spot = room.spot(rng.uniform(0, 360), rng.uniform(1.8, 3), rng.uniform(0.8, 1.6))
            noise = room.hear(excerpt(rng, noises[rng.integers(len(noises))], length), (spot, None))[:, :length]
            mixture += at_snr(noise, talkers, condition.noise_snr)
        scale = 0.5 / np.abs(mixture).max()
        write_wav(folder / f"{clip}.wav", scale * mixture.T)
        for azimuth, image in zip(azimuths, images):
            labels.append((f"{clip}.wav", round(azimuth, 1)))
            if len(images) > 1:
                write_wav(folder.with_name(f"{folder.name}_sources") / f"{clip}_at_{round(azimuth):03d}.wav", scale * image[0])
    with open(folder / "labels.csv", "w", newline="") as file:
        csv.writer(file).writerows([("file", "angle"), *labels])


def main() -> None:
    parser = arguments(__doc__, CONDITIONS, ["flat", "lego1", "circle4"])
    parser.add_argument("--clips", type=int, default=200)
    args = parser.parse_args()
    speakers, noises = recordings(args.data, args.split)
    for folder, room, random in homes(args):
        for name in args.conditions:
            write_clips(random(name), folder / name, CONDITIONS[name], args.clips // args.homes, room, speakers, noises)


if __name__ == "__main__":
    main()
