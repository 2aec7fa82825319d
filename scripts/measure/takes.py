"""One take, with what goes wrong in a real one. Needs ffmpeg.    NMF_LOCALIZER_DATA=… python -m scripts.measure.takes"""

import json
import subprocess
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from . import homes, make_rooms
from .common import RATE, WORK, cli, recordings, run_parts, write
from .make_rooms import TAPS
from .make_scenes import excerpt, through

FOLDER = WORK / "takes"
SIGNAL = FOLDER / "signal.wav"
DEVICES = ("lego1", "kemar")


def plan() -> list[dict]:
    return cli("signal", "-o", SIGNAL)[0]["steps"]


def converted(source: Path, name: str, *flags: str) -> Path:
    subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", source, *flags, FOLDER / name], check=True)
    return FOLDER / name


def played(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path)
    return resample_poly(samples, RATE, rate)


def take_of(device: str, home: int, sound: np.ndarray, steps: list[dict], late: dict[int, float], snr: float) -> np.ndarray:
    """At a level of 1. A late step keeps the angle before it for so many seconds."""
    rng, (room, spectra) = np.random.default_rng(home), homes.room_of(device, home)
    sound, (spot, azimuth) = through(make_rooms.cheap_loudspeaker(rng), sound), room.place(rng, (1, 1))
    turns = [round(RATE * (step["start"] + late.get(index, -1))) for index, step in enumerate(steps)][1:]
    take = np.zeros(len(sound) + TAPS)
    for step, start, end in zip(steps, [0, *turns], [*turns, len(sound)]):
        take[start : end + TAPS - 1] += fftconvolve(sound[start:end], room.response(spectra, spot, azimuth - step["angle"]))
    level = np.concatenate([take[round(RATE * step["start"]) : round(RATE * step["end"])] for step in steps]).std()
    return take / level + 10 ** (-snr / 20) * rng.standard_normal(len(take))


def report(take: Path) -> dict:
    return cli("calibrate", take, "--reference", SIGNAL, "--no-self-test", "-o", take.with_suffix(".npz"))[0]["report"]


def gear() -> None:
    """Sound takes through consumer gear: accuracy in the same room, and steps that were wrongly named."""
    steps, noises = plan(), list(recordings("noise").values())
    clean, mp3 = played(SIGNAL), played(converted(converted(SIGNAL, "signal.mp3", "-b:a", "64k"), "mp3.wav"))
    cases = {
        "as written": (clean, 35),
        "played as a 64 kb/s MP3, recorded as a 44.1 kHz M4A": (mp3, 35),
        "an overdriven loudspeaker": (np.tanh(4 * clean + 0.2) - np.tanh(0.2), 35),
        "hiss at 10 dB SNR": (clean, 10),
        "real noise at 15 dB SNR": (clean, 35),
    }
    for number, (name, (sound, snr)) in enumerate(cases.items()):
        named, tfs = [], []
        for home in range(homes.HOMES):
            take = take_of("lego1", home, sound, steps, {}, snr)
            if "real noise" in name:
                take += 10 ** (-15 / 20) * np.resize(noises[home] / noises[home].std(), len(take))
            path = write(FOLDER / f"gear_{number}_{home}.wav", 0.7 * take / np.abs(take).max())
            path = converted(path, f"{path.stem}.m4a", "-ar", "44100", "-b:a", "64k") if "M4A" in name else path
            named += report(path)["spoiled"]
            tfs.append(path.with_suffix(".npz"))
        found = homes.tally(zip((home / "same_room" for home in homes.homes("rooms", "lego1")), tfs))
        print(f"| {name} | {found.accuracy()} | {len(named)} | {sum(not step['kept'] for step in named)} |", flush=True)


def spoiled() -> None:
    """In each take, two steps get a cough, two a word, three a late turn and one no turn."""
    steps, voices, outcomes = plan(), homes.voices(), []
    for device in DEVICES:
        for home in range(homes.HOMES):
            rng = np.random.default_rng([homes.SEED, home])
            chosen = 4 * rng.permutation(8) + 2 + rng.integers(2, size=8)
            kinds = dict(zip(chosen.tolist(), ["cough"] * 2 + ["word"] * 2 + ["late"] * 3 + ["unturned"]))
            late = {at: rng.uniform(0.2, 1.6) if kind == "late" else 3 for at, kind in kinds.items() if kind[0] in "lu"}
            take = take_of(device, home, played(SIGNAL), steps, late, 35)
            for at in chosen[:4]:
                hiss = sosfilt(butter(2, 2500, fs=RATE, output="sos"), rng.standard_normal(RATE // 3))
                burst = (
                    hiss * np.linspace(1, 0, len(hiss))
                    if kinds[at] == "cough"
                    else excerpt(rng, voices[at % len(voices)], RATE // 2)
                )
                start = round(RATE * (steps[at]["start"] + rng.uniform(0, 1.7)))
                take[start : start + len(burst)] += burst / burst.std()
            found = report(write(FOLDER / "spoiled.wav", 0.7 * take / np.abs(take).max()))["spoiled"]
            named = {round(step["angle"] / 10): step for step in found}
            outcomes += [
                (kinds.get(at, "sound"), at in named, named.get(at, {}).get("cause"), named.get(at, {}).get("kept"))
                for at in range(len(steps))
            ]
    for kind in ("cough", "word", "late", "unturned", "sound"):
        own = [outcome for outcome in outcomes if outcome[0] == kind]
        causes = {cause: sum(outcome[2] == cause for outcome in own) for cause in {outcome[2] for outcome in own} - {None}}
        found, mended = (sum(bool(outcome[field]) for outcome in own) for field in (1, 3))
        print(f"{kind}: {found} of {len(own)} named, {mended} mended", json.dumps(causes))


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    run_parts({"gear": gear, "spoiled": spoiled})
