"""Write the homes of make_rooms.py with the device on a table, and people who sit or stand round it.

    python -m scripts.measure.make_tables OUT [--shapes heap flat] [--elevations 20] [--conditions seated]
        [--clips 200] [--homes 4] [--seed 0]

OUT/<shape>/home_N/body.npy                                     a body of bodies.py, another in each home
OUT/<shape>/home_N/calibration/source.wav                       the noise that was played
OUT/<shape>/home_N/calibration/recorded/angle_DDD/take.wav      from a loudspeaker 1 m away, at that elevation
OUT/<shape>/home_N/<condition>/clip_NNN.wav, labels.csv         the clips, shared out among the homes

With several `--elevations`, the takes are in recorded/elevation_DD/angle_DDD. A body that is in OUT already is used again.
Tune on `--split train`, and on other seeds than 0.
"""

import argparse
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from . import bodies
from .make_rooms import TAPS, Condition, Rng, Room, recordings, seeded, write_calibration, write_clips

TABLE_HEIGHT = 0.75
# What is left of a ray that comes from under the table's edge.
SHADOW = 0.35
SEATED, STANDING = (0.35, 0.5), (0.7, 0.95)
# Each with the height of the mouth over the table, in metres.
CONDITIONS = {
    "seated": (Condition(metres=(0.7, 1.5)), SEATED),
    "standing": (Condition(metres=(1.2, 1.8)), STANDING),
    "noisy": (Condition(ambient_snr=10), SEATED),
    "two": (Condition(talkers=2), SEATED),
}


class TableRoom(Room):
    def __init__(self, rng: Rng) -> None:
        super().__init__(rng)
        self.microphone[2], self.mouth = TABLE_HEIGHT, SEATED

    def place(self, rng: Rng, metres: tuple[float, float]) -> tuple[np.ndarray, float]:
        spot, azimuth = super().place(rng, metres)
        return np.r_[spot[:2], TABLE_HEIGHT + rng.uniform(*self.mouth)], azimuth

    def response(self, body: np.ndarray, source: np.ndarray, turned: float = 0.0) -> np.ndarray:
        azimuth, elevation, delay, gain = self.arrivals(source)
        ring = np.round(np.maximum(elevation, 0) / bodies.ELEVATION_STEP).astype(int)
        direction = 360 * ring + np.round(azimuth - turned).astype(int) % 360
        gain = (gain * np.where(elevation < 0, SHADOW, 1)).astype(np.float32)
        by_delay = sparse.csr_array((gain, (delay, direction)), (TAPS, 360 * len(body))) @ body.reshape(-1, bodies.TAPS)
        return np.bincount(np.add.outer(np.arange(TAPS), np.arange(bodies.TAPS)).ravel(), by_delay.ravel())[:TAPS]


def write_home(
    folder: Path,
    body: np.ndarray,
    seed: int,
    home: int,
    conditions: Sequence[str],
    clips: int,
    sounds: tuple[list[np.ndarray], list[np.ndarray]],
    elevations: Sequence[int] = (20,),
    drift_ppm: float = 0,
) -> None:
    random = partial(seeded, seed, "table", home)
    room = TableRoom(random("room"))
    for elevation in elevations:
        room.mouth = (np.tan(np.radians(elevation)),) * 2
        recorded = f"recorded/elevation_{elevation:02d}" if len(elevations) > 1 else "recorded"
        write_calibration(random("calibration"), folder / "calibration", room, body, drift_ppm, recorded)
    for name in conditions:
        condition, room.mouth = CONDITIONS[name]
        write_clips(random(name), folder / name, condition, clips, room, body, *sounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--data", type=Path, default=os.environ.get("NMF_LOCALIZER_DATA"))
    parser.add_argument("--shapes", nargs="+", default=list(bodies.SHAPES), choices=bodies.SHAPES)
    parser.add_argument("--elevations", nargs="*", type=int, default=[20])
    parser.add_argument("--conditions", nargs="*", default=list(CONDITIONS), choices=CONDITIONS)
    parser.add_argument("--clips", type=int, default=200)
    parser.add_argument("--homes", type=int, default=4)
    parser.add_argument("--drift-ppm", type=float, default=0)
    parser.add_argument("--split", choices=("test", "train"), default="test")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    sounds = recordings(args.data, args.split)
    for shape in args.shapes:
        for home in range(args.homes):
            folder = args.out / shape / f"home_{home}"
            if not (folder / "body.npy").exists():
                folder.mkdir(parents=True, exist_ok=True)
                solid = bodies.SHAPES[shape](seeded(args.seed, "table", home, "body"))
                np.save(folder / "body.npy", bodies.responses(*solid))
            body, clips = np.load(folder / "body.npy"), args.clips // args.homes
            write_home(folder, body, args.seed, home, args.conditions, clips, sounds, args.elevations, args.drift_ppm)


if __name__ == "__main__":
    main()
