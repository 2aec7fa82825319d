"""The figures of `enhance --dereverb`, on real voices through measured rooms. It needs nara_wpe.

NMF_LOCALIZER_DATA=… python -m scripts.measure.dereverberation [PART...]
"""

import shutil
import subprocess
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pystoi import stoi
from scipy.signal import fftconvolve

from .common import CLI, DATA, RATE, SPLIT, WORK, cli, read, recordings, run_parts, si_sdr, write
from .denoising import edits, transcriber
from .make_scenes import at_snr, excerpt

ROOMS = ("ears_room_c", "stairway_3m") if SPLIT == "test" else ("ears_room_c", "stairway_2m")
CLIPS = 20
EARLY = RATE // 20


class Clip(NamedTuple):
    path: Path
    # Samples × ears.
    heard: np.ndarray
    # At the first ear, with the first 50 ms of the room and no noise.
    early: np.ndarray


def clips(room: str, ears: int, seconds: int = 6, snr: float | None = None) -> list[Clip]:
    rng, responses, made = np.random.default_rng(7), np.load(DATA / f"arrays/{room}.npy"), []
    noises, length, folder = list(recordings("noise").values()), seconds * RATE, WORK / "reverberant"
    shutil.rmtree(folder, ignore_errors=True)
    for index, voice in enumerate([own[:length] for own in recordings("speech").values() if len(own) >= length][:CLIPS]):
        response, elsewhere = (responses[:, at, :ears] for at in rng.choice(responses.shape[1], 2, replace=False))
        heard = fftconvolve(voice[:, None], response, axes=0)[:length]
        early = fftconvolve(voice, response[: np.abs(response[:, 0]).argmax() + EARLY, 0])[:length]
        if snr is not None:
            noise = fftconvolve(excerpt(rng, noises[index % len(noises)], length)[:, None], elsewhere, axes=0)[:length]
            heard = heard + at_snr(noise, heard, snr)
        scale = 0.5 / np.abs(heard).max()
        made.append(Clip(write(folder / f"{index:02}.wav", scale * heard), scale * heard, scale * early))
    return made


def enhanced(made: list[Clip], *flags: object) -> list[np.ndarray]:
    channels = ("--channel", "all") if made[0].heard.shape[1] > 1 else ()
    return [read(line["output"]) for line in cli("enhance", made[0].path.parent, "-o", WORK / "enhanced", *channels, *flags)]


def streamed(clip: Clip) -> np.ndarray:
    ears = clip.heard.shape[1]
    flags = ["--raw-format", "f32le", "--raw-channels", str(ears), *(["--channel", "all"] if ears > 1 else [])]
    command = [*CLI, "enhance", "-", "--dereverb", "--sample-rate", str(RATE), *flags]
    output = subprocess.run(command, input=clip.heard.astype("<f4").tobytes(), capture_output=True, check=True).stdout
    return np.frombuffer(output, "<i2") / 32768


def nara(heard: np.ndarray) -> np.ndarray:
    """With a window of 1024, ten taps, a delay of three frames and three iterations."""
    from nara_wpe.utils import istft, stft
    from nara_wpe.wpe import wpe

    spectra = wpe(stft(heard.T, 1024, 256).transpose(2, 0, 1), taps=10, delay=3, iterations=3)
    return np.asarray(istft(spectra.transpose(1, 2, 0), 1024, 256)[0, : len(heard)])


def report(title: str, made: list[Clip], outputs: list[np.ndarray], start: int = 0) -> None:
    sides = [[side[start:] for side in (clip.early, clip.heard[:, 0], output)] for clip, output in zip(made, outputs)]
    gain = np.mean([si_sdr(early, output) - si_sdr(early, heard) for early, heard, output in sides])
    before, after = (np.mean([stoi(own[0], own[at], RATE, True) for own in sides]) for at in (1, 2))
    print(f"{title}: {gain:.2f} dB; ESTOI {before:.3f} to {after:.3f}", flush=True)


def rooms() -> None:
    for room, ears in product(ROOMS, (1, 2)):
        made = clips(room, ears)
        report(f"{room}, {ears} ear(s), nara_wpe", made, [nara(clip.heard) for clip in made])
        report(f"{room}, {ears} ear(s), --dereverb", made, enhanced(made, "--dereverb"))


def live() -> None:
    """After the first 4 s of 12."""
    for room, ears in product(ROOMS, (1, 2)):
        made = clips(room, ears, 12)
        report(f"{room}, {ears} ear(s), live", made, [streamed(clip) for clip in made], 4 * RATE)


def dry() -> None:
    folders = (DATA / "speech" / SPLIT, *([DATA / "paired/clean"] if SPLIT == "test" else []))
    for folder, flags in product(folders, ((), ("--limit", 0))):
        lines = cli("enhance", folder, "--dereverb", *flags, "-o", WORK / "enhanced")
        # A clip that passes whole would have no bound.
        ratios = np.minimum([si_sdr(read(line["file"]), read(line["output"]) + 1e-12) for line in lines], 60)
        print(f"{folder.parent.name}, {flags}: mean {ratios.mean():.1f}, least {ratios.min():.1f} dB")


def noisy() -> None:
    for room, ears in product(ROOMS, (1, 2)):
        made = clips(room, ears, snr=10)
        for flags in ((), ("--dereverb",)):
            report(f"{room}, {ears} ear(s), at 10 dB SNR, enhance {' '.join(flags)}", made, enhanced(made, *flags))


def word_errors(transcribe: Callable[[np.ndarray], list[str]], texts: list[list[str]], heard: list[np.ndarray]) -> float:
    return 100 * sum(min(edits(text, transcribe(own)), len(text)) for text, own in zip(texts, heard)) / sum(map(len, texts))


def words() -> None:
    """There is no true text, so the reference is the same recognizer on the dry voice."""
    transcribe, length = transcriber(), 6 * RATE
    texts = [transcribe(voice[:length]) for voice in [own for own in recordings("speech").values() if len(own) >= length][:CLIPS]]
    for ears in (1, 2):
        made = clips(ROOMS[1], ears)
        sides = [enhanced(made, "--dereverb"), *([[clip.heard[:, 0] for clip in made]] if ears == 1 else [])]
        print(
            f"{ears} ear(s), per cent of words wrong after, and before:",
            [round(word_errors(transcribe, texts, own), 1) for own in sides],
        )


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (rooms, live, dry, noisy, words)})
