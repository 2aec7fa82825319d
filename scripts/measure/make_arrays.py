"""Write recordings of bare microphone arrays in living rooms, simulated by pyroomacoustics.

    python -m scripts.measure.make_arrays OUT [--arrays circle4 line2] [--conditions near two] [--clips 100] [--seed 0]

OUT/<array>/mics.json                                 {"microphones": [[x, y], ...]}: metres, in channel order
OUT/<array>/<condition>/clip_NNN.wav, labels.csv      angles run counter-clockwise from +x
OUT/<array>/<condition>_sources/clip_NNN_at_DDD.wav   each talker alone, as the first microphone hears them

As in a real product, each microphone is up to 2 dB off in gain and about 1 mm off its stated position, and talkers are
up to 0.4 m above the array. A line cannot tell front from back, so its talkers stand between 20 and 160 degrees.
Tune on `--split train`, and on other seeds than 0.
"""

import argparse
import csv
import json
import os
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyroomacoustics as pra

from .make_rooms import Rng, recordings
from .make_scenes import RATE, excerpt, through, write_wav

REFLECTION_ORDER = 17


def circle(count: int, radius: float) -> list[list[float]]:
    return [[round(float(radius * f(2 * np.pi * m / count)), 4) for f in (np.cos, np.sin)] for m in range(count)]


ARRAYS: dict[str, list[list[float]]] = {
    "circle4": circle(4, 0.032),
    "line2": [[-0.04, 0], [0.04, 0]],
    "circle6": circle(6, 0.046),
}


class Condition(NamedTuple):
    metres: tuple[float, float] = (0.7, 1.5)
    seconds: float = 3
    noise_snr: float | None = None
    talkers: int = 1


CONDITIONS = {
    "near": Condition(),
    "far": Condition(metres=(1.8, 3)),
    "short": Condition(seconds=0.5),
    "noisy": Condition(noise_snr=0),
    "two": Condition(talkers=2),
}


def place(
    rng: Rng, size: np.ndarray, centre: np.ndarray, metres: tuple[float, float], azimuths: tuple[float, float]
) -> tuple[np.ndarray, float]:
    while True:
        azimuth, distance = rng.uniform(*azimuths), rng.uniform(*metres)
        spot = centre + [distance * np.cos(np.radians(azimuth)), distance * np.sin(np.radians(azimuth)), rng.uniform(0, 0.4)]
        if np.all(spot > 0.3) and np.all(spot < size - 0.3):
            return spot, azimuth


def scene(
    rng: Rng, microphones: np.ndarray, condition: Condition, speakers: list[np.ndarray], noises: list[np.ndarray]
) -> tuple[np.ndarray, list[tuple[float, np.ndarray]]]:
    """The mixture (channels x samples), and each talker's azimuth and image at the first microphone."""
    size = rng.uniform([5, 5, 2.4], [7, 6, 3])
    centre = np.r_[size[:2] * rng.uniform(0.4, 0.6, 2), 1.0]
    azimuths = (0, 360) if np.ptp(microphones[:, 1]) else (20, 160)
    while True:
        places = [place(rng, size, centre, condition.metres, azimuths) for _ in range(condition.talkers)]
        if len(places) == 1 or abs((places[0][1] - places[1][1] + 180) % 360 - 180) >= 30:
            break
    absorption = pra.inverse_sabine(rng.uniform(0.3, 0.6), size)[0]
    room = pra.ShoeBox(size, fs=RATE, materials=pra.Material(absorption), max_order=REFLECTION_ORDER)
    room.add_microphone_array(
        (centre + np.c_[microphones, np.zeros(len(microphones))] + rng.normal(0, 0.0007, (len(microphones), 3))).T
    )
    length = int(condition.seconds * RATE)
    signals = [excerpt(rng, speakers[v], length) for v in rng.choice(len(speakers), len(places), replace=False)]
    for spot, _ in places:
        room.add_source(spot)
    if condition.noise_snr is not None:
        room.add_source(place(rng, size, centre, (1.5, 3), (0, 360))[0])
        signals.append(excerpt(rng, noises[rng.integers(len(noises))], length))
    room.compute_rir()
    gains = 10 ** (rng.uniform(-2, 2, (len(microphones), 1)) / 20)
    images = [gains * [through(responses[s], signal) for responses in room.rir] for s, signal in enumerate(signals)]
    images = [image / image[0].std() for image in images]
    if condition.noise_snr is not None:
        images[-1] /= 10 ** (condition.noise_snr / 20)
    mixture = sum(images) + 10 ** (-30 / 20) * rng.standard_normal(images[0].shape)
    scale = 0.5 / np.abs(mixture).max()
    return scale * mixture, [(azimuth, scale * image[0]) for (_, azimuth), image in zip(places, images)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--data", type=Path, default=os.environ.get("NMF_LOCALIZER_DATA"))
    parser.add_argument("--arrays", nargs="+", default=["circle4", "line2"], choices=ARRAYS)
    parser.add_argument("--conditions", nargs="+", default=list(CONDITIONS), choices=CONDITIONS)
    parser.add_argument("--clips", type=int, default=100)
    parser.add_argument("--split", choices=("test", "train"), default="test")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    speakers, noises = recordings(args.data, args.split)
    for array in args.arrays:
        (args.out / array).mkdir(parents=True, exist_ok=True)
        (args.out / array / "mics.json").write_text(json.dumps({"microphones": ARRAYS[array]}))
        for name in args.conditions:
            rng = np.random.default_rng([args.seed, zlib.crc32(f"{array}/{name}".encode())])
            folder, labels = args.out / array / name, []
            for clip in (f"clip_{index:03d}" for index in range(args.clips)):
                mixture, talkers = scene(rng, np.array(ARRAYS[array]), CONDITIONS[name], speakers, noises)
                write_wav(folder / f"{clip}.wav", mixture.T)
                for azimuth, image in talkers:
                    write_wav(folder.with_name(f"{name}_sources") / f"{clip}_at_{round(azimuth):03d}.wav", image)
                    labels.append((f"{clip}.wav", round(azimuth, 1)))
            with open(folder / "labels.csv", "w", newline="") as file:
                csv.writer(file).writerows([("file", "angle"), *labels])


if __name__ == "__main__":
    main()
