"""Write the benchmark's recordings: real speech and noise through measured impulse responses.

    python -m scripts.measure.make_scenes OUT [--devices lego1 kemar] [--conditions quiet two] [--clips 200] [--seed 0]

OUT/<device>/calibration/{source,recorded}/angle_DDD/noise_000.npy   white noise as played, as picked up
OUT/<device>/<condition>/angle_DDD/clip_NNN.wav                      one talker
OUT/<device>/two/clip_NNN.wav                                        two talkers, and each alone in two_sources/
OUT/<device>/<condition>/labels.csv                                  file,angle: one row for each talker

Calibration covers every 5 degrees. Talkers stand at any measured angle, so mostly between those.
Tune on `--split train`, which draws on other voices and noises. `--per-angle N` puts N talkers at each calibrated angle.
"""

import argparse
import csv
import json
import os
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import fftconvolve

RATE = 16000
CALIBRATION_STEP = 5
CALIBRATION_SECONDS = 8
CALIBRATION_SNR = 40


class Condition(NamedTuple):
    talkers: int = 1
    seconds: float = 3
    white_snr: float = 30
    ambient_snr: float | None = None
    other_voice_chain: bool = False
    direct_to_echo_db: float | None = None


CONDITIONS = {
    "quiet": Condition(),
    "hiss": Condition(white_snr=10),
    "ambient": Condition(ambient_snr=10),
    "short": Condition(seconds=0.5),
    "coloured": Condition(other_voice_chain=True),
    "echo": Condition(direct_to_echo_db=3),
    "two": Condition(talkers=2),
}


def at_snr(noise, signal, snr):
    return noise * np.linalg.norm(signal) / np.linalg.norm(noise) / 10 ** (snr / 20)


def excerpt(rng, samples, length):
    """A random stretch of unit power that is not a pause."""
    samples = np.resize(samples, max(length, len(samples)))
    while True:
        start = rng.integers(len(samples) - length + 1)
        part = samples[start : start + length]
        if part.std() > 0.5 * samples.std():
            return part / part.std()


def recolour(rng, samples):
    """A smooth random equaliser of about +-6 dB, as another loudspeaker would add."""
    spectrum = np.fft.rfft(samples)
    gain_db = np.interp(np.linspace(0, 8, len(spectrum)), np.arange(9), rng.uniform(-6, 6, 9))
    return np.fft.irfft(spectrum * 10 ** (gain_db / 20), len(samples))


def through(response, samples):
    return fftconvolve(samples, response)[: len(samples)]


def with_echo(rng, responses, direction, direct_to_echo_db, rt60=0.4):
    """The response in a room that the calibration never heard: a decaying tail arrives from all sides."""
    seconds = np.arange(int(rt60 * RATE)) / RATE
    decay = 10 ** (-3 * seconds / rt60) * (seconds > 0.003)
    tail = sum(fftconvolve(rng.standard_normal(len(decay)) * decay, responses[d]) for d in rng.choice(len(responses), 24))
    direct = np.pad(responses[direction], (0, len(decay) - 1))
    return direct + at_snr(tail, direct, direct_to_echo_db)


def write_calibration(rng, folder, responses, angles):
    for response, angle in zip(responses, angles):
        if angle % CALIBRATION_STEP:
            continue
        source = 0.05 * rng.standard_normal(CALIBRATION_SECONDS * RATE)
        recorded = through(response, source)
        recorded += at_snr(rng.standard_normal(len(source)), recorded, CALIBRATION_SNR)
        for name, samples in (("source", source), ("recorded", recorded)):
            path = folder / name / f"angle_{angle:03d}" / "noise_000.npy"
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, samples.astype(np.float32))


def pick_directions(rng, angles, count):
    """Indices of directions at least 20 degrees apart."""
    while True:
        picked = rng.choice(len(angles), count, replace=False)
        if count == 1 or abs((angles[picked[0]] - angles[picked[1]] + 180) % 360 - 180) >= 20:
            return picked


def place_talkers(rng, angles, count, clips, per_angle):
    """The directions of each clip's talkers."""
    if per_angle and count == 1:
        return ([d] for d, angle in enumerate(angles) if angle % CALIBRATION_STEP == 0 for _ in range(per_angle))
    return (pick_directions(rng, angles, count) for _ in range(clips))


def write_wav(path, samples):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE, subtype="PCM_16")


def write_condition(rng, folder, condition, placements, responses, angles, speakers, noises):
    length = int(condition.seconds * RATE)
    labels = []
    for clip, directions in enumerate(placements):
        images = []
        for direction, speaker in zip(directions, rng.choice(len(speakers), condition.talkers, replace=False)):
            speech = excerpt(rng, speakers[speaker], length)
            response = responses[direction]
            if condition.direct_to_echo_db is not None:
                response = with_echo(rng, responses, direction, condition.direct_to_echo_db)
            images.append(through(response, recolour(rng, speech) if condition.other_voice_chain else speech))
        talkers = sum(images)
        mixture = talkers + at_snr(rng.standard_normal(length), talkers, condition.white_snr)
        if condition.ambient_snr is not None:
            noise = noises[rng.integers(len(noises))]
            around = sum(through(responses[d], excerpt(rng, noise, length)) for d in rng.choice(len(angles), 8))
            mixture += at_snr(around, talkers, condition.ambient_snr)
        gain = 10 ** rng.uniform(-1, 0) * 0.9 / max(np.abs(x).max() for x in (mixture, *images))

        name = f"clip_{clip:03d}.wav"
        if condition.talkers == 1:
            name = f"angle_{angles[directions[0]]:03d}/{name}"
        else:
            for direction, image in zip(directions, images):
                write_wav(folder.with_name("two_sources") / f"clip_{clip:03d}_at_{angles[direction]:03d}.wav", gain * image)
        write_wav(folder / name, gain * mixture)
        labels += [(name, angles[direction]) for direction in directions]
    with open(folder / "labels.csv", "w", newline="") as file:
        csv.writer(file).writerows([("file", "angle"), *labels])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--data", type=Path, default=os.environ.get("NMF_LOCALIZER_DATA"))
    parser.add_argument("--devices", nargs="+", default=["lego1", "kemar", "room_a", "room_c"])
    parser.add_argument("--conditions", nargs="+", default=list(CONDITIONS), choices=CONDITIONS)
    parser.add_argument("--clips", type=int, default=200)
    parser.add_argument("--per-angle", type=int)
    parser.add_argument("--split", choices=("test", "train"), default="test")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()

    speakers = [soundfile.read(sorted(s.glob("*.flac"))[0])[0] for s in sorted((args.data / "speech" / args.split).iterdir())]
    noises = [soundfile.read(path)[0] for path in sorted((args.data / "noise" / args.split).glob("*.flac"))]
    for device in args.devices:
        responses = np.load(args.data / "devices" / f"{device}.npy").T
        angles = json.loads((args.data / "devices" / f"{device}.json").read_text())["angles"]
        for part in ("calibration", *args.conditions):
            rng = np.random.default_rng([args.seed, zlib.crc32(f"{device}/{part}".encode())])
            folder = args.out / device / part
            if part == "calibration":
                write_calibration(rng, folder, responses, angles)
            else:
                placements = place_talkers(rng, angles, CONDITIONS[part].talkers, args.clips, args.per_angle)
                write_condition(rng, folder, CONDITIONS[part], placements, responses, angles, speakers, noises)


if __name__ == "__main__":
    main()
