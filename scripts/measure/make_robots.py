"""Write streams of a device that makes sound itself, in the rooms of lifelike.py.

    python -m scripts.measure.make_robots OUT [--devices circle4] [--conditions fan playback] [--homes 4] [--seed 0]

OUT/<device>/home_N/<condition>/stream.wav    30 s: the microphones, and then what the loudspeaker plays, if it does
OUT/<device>/home_N/<condition>/truth.json    the azimuth of the device's own sound, and each turn's start, end and azimuth

The device's own sound is as loud as the talkers, and comes from 10 cm away. Tune on `--split train`.
"""

import json
from typing import NamedTuple

import numpy as np

from .lifelike import SEATED, Rng, Room, looking, unit_vector
from .make_meetings import arguments, homes
from .make_rooms import cheap_loudspeaker, recordings
from .make_scenes import RATE, at_snr, excerpt, through, write_wav
from .make_sounds import fan

LENGTH = 30 * RATE


class Condition(NamedTuple):
    plays: bool = True
    # The second at which the first turn starts, and the seconds between turns.
    start: float = 2
    pause: float = 2
    # Seconds by which the loudspeaker is late, and the peak at which its amplifier saturates, in standard deviations.
    delay: float = 0.005
    headroom: float = 30
    # Decibels by which the volume is turned up halfway, behind the playback channel.
    louder: float = 0


CONDITIONS = {
    "fan": Condition(plays=False),
    "fan_unpaused": Condition(plays=False, start=0, pause=0.5),
    "playback": Condition(),
    "playback_unpaused": Condition(start=0, pause=0),
    "playback_cheap": Condition(delay=0.08, headroom=4),
    "playback_louder": Condition(louder=6),
}


def talkers(rng: Rng, room: Room, condition: Condition, own: float, speakers: list[np.ndarray]) -> tuple[np.ndarray, list]:
    """Turns of 5 s, each at unit power, from anywhere but the direction of the device's own sound."""
    heard, turns, length = np.zeros((room.around.shape[1], LENGTH)), [], 5 * RATE
    for start in range(round(condition.start * RATE), LENGTH - length + 1, length + round(condition.pause * RATE)):
        azimuth = (own + rng.uniform(40, 320)) % 360
        mouth = room.spot(azimuth, rng.uniform(0.8, 2), rng.uniform(*SEATED))
        voice = excerpt(rng, speakers[rng.integers(len(speakers))], length)
        image = room.hear(voice, (mouth, looking(room, mouth, rng.uniform(-40, 40))))[:, : LENGTH - start]
        heard[:, start : start + image.shape[1]] += image / image[0, :length].std()
        turns.append((start / RATE, (start + length) / RATE, azimuth))
    return heard, turns


def loudspeaker(rng: Rng, room: Room, condition: Condition, played: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its spot, and what the microphones hear of it."""
    spot = room.microphone + 0.1 * unit_vector(rng.uniform(0, 360), 10)
    driven = condition.headroom * np.tanh(played / played.std() / condition.headroom)
    driven[LENGTH // 2 :] *= 10 ** (condition.louder / 20)
    sound = np.pad(through(cheap_loudspeaker(rng), driven), (round(condition.delay * RATE), 0))
    return spot, room.hear(sound, (spot, None))[:, :LENGTH]


def main() -> None:
    args = arguments(__doc__, CONDITIONS, ["circle4"]).parse_args()
    speakers = recordings(args.data, args.split)[0]
    for folder, room, random in homes(args):
        for name in args.conditions:
            rng, condition = random(name), CONDITIONS[name]
            played = np.concatenate([excerpt(rng, speakers[at], 5 * RATE) for at in rng.integers(len(speakers), size=6)])
            if condition.plays:
                spot, own = loudspeaker(rng, room, condition, played)
            else:
                spot, running = fan(rng, room, 0.1)
                own = running(rng, LENGTH)
            heard, turns = talkers(rng, room, condition, room.direction(spot)[0], speakers)
            heard += own / own[0].std()
            heard += at_snr(rng.standard_normal(heard.shape), heard, 35)
            channels = [*heard / np.abs(heard).max(), *[played / np.abs(played).max()] * condition.plays]
            write_wav(folder / name / "stream.wav", 0.5 * np.transpose(channels))
            (folder / name / "truth.json").write_text(json.dumps({"own": room.direction(spot)[0], "turns": turns}))


if __name__ == "__main__":
    main()
