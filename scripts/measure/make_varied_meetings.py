"""Write meetings to train the diarizer on, each in a condition of its own.

    python -m scripts.measure.make_varied_meetings OUT --split train --seed 1 [--devices flat circle4] [--meetings 20]

The layout is that of make_meetings.py, with the one condition `varied`. One to eight people speak for unequal times. The
voices are those that the speaker embedding was not trained on, each at several speeds.
"""

import shutil

import numpy as np
import soundfile
from scipy.signal import resample_poly

from ..training.train_voice import is_held_out
from .lifelike import Rng
from .make_meetings import Condition, arguments, homes, write_meeting, write_noise
from .make_scenes import RATE

GAPS = [(0.2, 1.2), (0.2, 1.2), (-1.8, 0.3), (-1.8, 0.3), (-0.8, 0.6), (-0.8, 0.6), (0, 0.1), (-0.3, 3), (-3, 0)]
PEOPLE = (1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 6, 8)
# The seconds for which each person speaks, in the kinds of meeting, and how common each kind is. 0 is all of a voice.
LENGTHS = {(0,): 0.5, (4.5, 7, 12, 24): 0.36, (3.2,): 0.08, (8, 20, 60, 90): 0.06}


def varied(rng: Rng, people: int) -> Condition:
    motion = rng.choice(["none", "walk", "swap", "move"], p=[0.5, 0.25, 0.17, 0.08])
    return Condition(
        gap=GAPS[rng.integers(len(GAPS))],
        noise_snr=rng.uniform(3, 20) if rng.random() < 0.4 else None,
        walk=rng.uniform(5, 22) if motion == "walk" else 0,
        swap=motion == "swap",
        move=motion == "move",
        at_once=people == 2 and rng.random() < 0.1,
        apart=min(rng.choice([20, 30, 40, 40]), 200 / people),
        close=rng.random() < 0.15,
        farthest=rng.choice([1.4, 1.4, 2.5]),
        levels=rng.choice([4, 4, 7]),
        goes_on=rng.choice([0, 0, 0.5]),
        brief=rng.choice([0, 0, 0.3]),
    )


def voice(rng: Rng, samples: np.ndarray, seconds: float, variation: float) -> np.ndarray:
    """At a speed of its own. People do not speak as evenly as they read aloud, so speed and level vary within it too."""
    samples = np.roll(samples, rng.integers(len(samples)) * (rng.random() < 0.5))
    samples, speed = np.resize(samples, round(RATE * seconds) or len(samples)), rng.uniform(0.85, 1.15)
    pieces = np.array_split(samples, max(1, len(samples) // (3 * RATE)))
    changes = np.exp(variation * rng.standard_normal((len(pieces), 2)) * [1, 7])
    return np.concatenate([gain * resample_poly(piece, round(50 * speed * by), 50) for piece, (by, gain) in zip(pieces, changes)])


def main() -> None:
    parser = arguments(__doc__, [], ["flat", "circle4"])
    parser.add_argument("--meetings", type=int, default=20)
    args = parser.parse_args()
    if args.split != "train" or not args.seed:
        parser.error("nothing may be trained on the test voices, or on the homes of seed 0")

    folders = filter(is_held_out, sorted((args.data / "speech/train").iterdir()))
    speakers = [np.concatenate([soundfile.read(path)[0] for path in sorted(folder.glob("*.flac"))]) for folder in folders]
    speakers = [samples for samples in speakers if len(samples) > 5 * RATE]
    noises = [soundfile.read(path)[0] for path in sorted(args.data.glob("*noise/train/*.flac"))]
    # A babble is the noise that passes most easily for a talker.
    noises += 6 * [soundfile.read(args.data / "more-noise/train/babble-mixed.flac")[0]]
    for folder, room, random in homes(args):
        rng = random(f"varied {folder.parent.name}")
        for index in range(args.meetings):
            path, people = folder / "varied" / f"meeting_{index}", rng.choice(PEOPLE)
            if rng.random() < 0.1:
                write_noise(rng, path, room, noises)
                continue
            lengths, variation = list(LENGTHS)[rng.choice(len(LENGTHS), p=list(LENGTHS.values()))], rng.choice([0, 0.02, 0.04])
            people = min(people, 2) if lengths == (3.2,) else people
            chosen = rng.choice(len(speakers), people, replace=False)
            voices = [voice(rng, speakers[speaker], rng.choice(lengths), variation) for speaker in chosen]
            write_meeting(rng, path, varied(rng, people), room, voices, noises)
        # Two who never pause for each other have the same embedding, which the network must not take for one person's.
        rng = random(f"together {folder.parent.name}")
        for index in range(args.meetings // 4):
            voices = [voice(rng, speakers[speaker], 0, 0) for speaker in rng.choice(len(speakers), 2, replace=False)]
            condition = varied(rng, 2)._replace(at_once=True)
            write_meeting(rng, folder / "varied" / f"together_{index}", condition, room, voices, noises)
        for people_alone in (folder / "varied").glob("*_people"):
            shutil.rmtree(people_alone)


if __name__ == "__main__":
    main()
