"""The figures of cleaning, and of training a denoiser.

NMF_LOCALIZER_DATA=… python -m scripts.measure.denoising [PART...]
"""

import os
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pystoi import stoi
from scipy.signal import resample_poly, welch

from .common import DATA, RATE, SPLIT, WORK, cli, read, recordings, run_parts, si_sdr, write
from .make_scenes import at_snr, excerpt

METHODS = ("combined", "nmf", "rnnoise")
SPEECH = [f"--speech={DATA / name}/train" for name in ("speech", "more-speech", "fullband")]
NOISE = [f"--noise={DATA / name}/train" for name in ("noise", "more-noise")] + [f"--rooms={DATA / 'rooms'}"]

# The clean speech, the input and the output.
Triple = tuple[np.ndarray, np.ndarray, np.ndarray]


def mixed(folder: Path, noises: list[np.ndarray]) -> Path:
    """At 5 dB SNR, and at levels that spread over 60 dB."""
    rng = np.random.default_rng(4)
    for index, (name, speech) in enumerate(recordings("speech").items()):
        level = 10 ** rng.uniform(-3, 0)
        noise = at_snr(excerpt(rng, noises[index % len(noises)], len(speech)), speech, 5)
        write(folder / f"clean/{name}.wav", level * speech)
        write(folder / f"noisy/{name}.wav", level * (speech + noise))
    return folder


def both_sets() -> dict[str, Path]:
    return {"paired": DATA / "paired", "test": mixed(WORK / "speech", list(recordings("noise").values()))}


def cleaned(folder: Path, *arguments: object) -> tuple[list[Triple], float]:
    """With the speed of one thread, in times real time."""
    started = time.perf_counter()
    lines = cli("enhance", folder, "-o", WORK / "enhanced", "--threads", 1, *arguments)
    seconds = time.perf_counter() - started
    found = [(read(folder.parent / "clean" / Path(own["file"]).name), read(own["file"]), read(own["output"])) for own in lines]
    return found, sum(len(clean) for clean, _, _ in found) / RATE / seconds


def gain(found: list[Triple]) -> float:
    return float(np.mean([si_sdr(clean, output) - si_sdr(clean, noisy) for clean, noisy, output in found]))


def levelled(samples: np.ndarray) -> np.ndarray:
    """DNSMOS and Whisper both depend on the level."""
    return np.clip(0.05 * samples / samples.std(), -1, 1).astype(np.float32)


def methods() -> None:
    sets = both_sets()
    for method in METHODS:
        for name, root in sets.items():
            found, speed = cleaned(root / "noisy", "--method", method)
            before, after = (np.mean([stoi(own[0], own[at], RATE) for own in found]) for at in (1, 2))
            print(f"{method}, {name}: {gain(found):.2f} dB; STOI {before:.3f} to {after:.3f}; {speed:.0f} times real time")


def harm() -> None:
    for name, root in both_sets().items():
        for arguments in (*(("--method", method) for method in METHODS), ("--no-gate",), ("--method", "rnnoise", "--gate")):
            found, _ = cleaned(root / "clean", *arguments)
            # A clip that passes whole would have no bound.
            ratios = np.minimum([si_sdr(clean, output + 1e-12) for clean, _, output in found], 60)
            print(f"{name}, {' '.join(arguments)}: mean {ratios.mean():.1f}, least {ratios.min():.1f} dB")


def opinions() -> None:
    from speechmos import dnsmos

    for name, root in both_sets().items():
        overall = np.mean([dnsmos.run(levelled(output), RATE)["ovrl_mos"] for _, _, output in cleaned(root / "noisy")[0]])
        print(f"{name}: DNSMOS {overall:.2f}", flush=True)


def edits(wanted: list[str], heard: list[str]) -> int:
    """Levenshtein's distance."""
    row = list(range(len(heard) + 1))
    for word in wanted:
        above, row = row, [row[0] + 1]
        for at, other in enumerate(heard):
            row.append(min(above[at] + (word != other), above[at + 1] + 1, row[at] + 1))
    return row[-1]


def transcriber() -> Callable[[np.ndarray], list[str]]:
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    name = "openai/whisper-tiny"
    processor, model = WhisperProcessor.from_pretrained(name), WhisperForConditionalGeneration.from_pretrained(name)

    def transcribe(samples: np.ndarray) -> list[str]:
        heard = processor(levelled(samples), sampling_rate=RATE, return_tensors="pt").input_features
        tokens = model.generate(heard, language="en", task="transcribe", max_new_tokens=100)
        return re.findall(r"[a-z0-9']+", processor.batch_decode(tokens, skip_special_tokens=True)[0].lower())

    return transcribe


def words() -> None:
    transcribe, settings = transcriber(), os.environ.get("LIMITS", "none 3").split()
    for name, root in both_sets().items():
        # The training split has more clips than are needed, and `paired` has no split.
        if SPLIT == "train" and name == "paired":
            continue
        found = {limit: cleaned(root / "noisy", *(() if limit == "none" else ("--limit", limit)))[0][:60] for limit in settings}
        wanted = [transcribe(clean) for clean, _, _ in found[settings[0]]]
        count = sum(map(len, wanted))
        heard = {"as it is": [noisy for _, noisy, _ in found[settings[0]]]}
        for how, clips in (heard | {f"limit {limit}": [own[2] for own in triples] for limit, triples in found.items()}).items():
            # A transcript that runs away counts as all wrong, and no worse.
            errors = sum(min(edits(words, transcribe(clip)), len(words)) for words, clip in zip(wanted, clips))
            print(f"{name}, {how}: {100 * errors / count:.1f}% of {count} words wrong", flush=True)


def highs() -> None:
    rng, noises, changes = np.random.default_rng(6), list(recordings("noise").values()), []
    for index, path in enumerate(sorted((DATA / "fullband" / SPLIT).rglob("*.flac"))[:35]):
        speech = read(path)
        noise = at_snr(resample_poly(excerpt(rng, noises[index % len(noises)], len(speech)), 3, 1)[: len(speech)], speech, 10)
        (line,) = cli("enhance", write(WORK / "wide.wav", speech + noise, 3 * RATE), "-o", WORK / "enhanced")
        before, after = (welch(own, nperseg=48)[1][9:].sum() for own in (speech, read(line["output"])))
        changes.append(10 * np.log10(after / before))
    print(f"speech over 9 kHz, at 10 dB SNR: {np.mean(changes):.1f} dB")


def presets() -> None:
    grid = ("--grid", "preset=gru,blstm,dense,unet,wave-unet,conv-tasnet,dccrn,tf-gridnet")
    for cell in cli("train-network", "denoise", *SPEECH, *NOISE, *grid, "--epochs", 2, "-o", WORK / "presets"):
        products = cli("inspect", cell["output"])[0]["productsPerSecond"]
        print(cell["parameters"], f"{cell['weights']} weights; {products / 1e6:.0f} million products a second;", cell["best"])


def own_noise() -> None:
    """It learns from the first part of a noise's recording, and is judged on the last third."""
    for name, noise in recordings("noise").items():
        folder, cut = WORK / "own-noise" / name, 2 * len(noise) // 3
        shutil.rmtree(folder, ignore_errors=True)
        sample, model = write(folder / "sample.wav", noise[:cut]), folder / "model.npz"
        flags = ("--from", "shipped", "--minutes", 3, "--threads", 1)
        cli("train-network", "denoise", SPEECH[0], "--noise", sample, *flags, "-o", model)
        noisy = mixed(folder, [noise[cut:]]) / "noisy"
        shipped, own = gain(cleaned(noisy)[0]), gain(cleaned(noisy, "--model", model)[0])
        print(f"{name}, from {cut / RATE:.0f} s of it: {shipped:.1f} dB shipped, {own:.1f} trained", flush=True)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (methods, harm, opinions, words, highs, presets, own_noise)})
