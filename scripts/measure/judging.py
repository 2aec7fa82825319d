"""The figures of `quality`.

NMF_LOCALIZER_DATA=… python -m scripts.measure.judging [PART...]
"""

import csv
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pystoi import stoi
from scipy.signal import istft, resample_poly, stft
from scipy.stats import spearmanr

from .common import DATA, RATE, WORK, cli, read, recordings, run_parts, si_sdr, write
from .make_scenes import at_snr, excerpt

Rng = np.random.Generator
FOLDER = WORK / "judged"


def noisy_set(folder: Path, snrs: tuple[float, ...], seed: int) -> list[tuple[np.ndarray, Path]]:
    """Each voice at each SNR, give or take 5 dB: its clean samples, and the noisy file."""
    rng, noises, made = np.random.default_rng(seed), list(recordings("noise").values()), []
    for name, speech in list(recordings("speech").items())[:60]:
        for snr in snrs:
            noise = at_snr(excerpt(rng, noises[rng.integers(len(noises))], len(speech)), speech, snr + rng.uniform(-5, 5))
            made.append((speech, write(folder / f"{name}_{snr}.wav", speech + noise)))
    return made


def enhanced(clips: list[tuple[np.ndarray, Path]], method: str = "combined") -> list[tuple[np.ndarray, Path]]:
    lines = cli("enhance", *(path for _, path in clips), "--method", method, "-o", FOLDER / method)
    return [(clean, Path(line["output"])) for (clean, _), line in zip(clips, lines)]


def centred_si_sdr(clean: np.ndarray, heard: np.ndarray) -> float:
    """As `score` gives it, within the range of the estimates."""
    return float(np.clip(si_sdr(clean - clean.mean(), heard - heard.mean()), -10, 35))


def report(name: str, clips: list[tuple[np.ndarray, Path]]) -> None:
    lines = cli("quality", *(path for _, path in clips))
    judged = [(clean, read(path), line) for (clean, path), line in zip(clips, lines) if line["stoi"] is not None]
    print(f"{name}: {len(judged)} of {len(clips)} judged", end="")
    for key, measure in (("stoi", lambda a, b: stoi(a, b, RATE)), ("siSdr", centred_si_sdr)):
        due, found = np.array([(measure(clean, heard), line[key]) for clean, heard, line in judged]).T
        print(f"; {key} r {np.corrcoef(due, found)[0, 1]:.3f}, off by {np.abs(found - due).mean():.3f}", end="")
        print(f" (bias {np.mean(found - due):+.3f})", end="", flush=True)
    print()


def estimates() -> None:
    raw = noisy_set(FOLDER / "raw", (0, 10, 20), 7)
    cleaned = enhanced(raw)
    paired = [(read(DATA / "paired/clean" / path.name), path) for path in sorted((DATA / "paired/noisy").iterdir())]
    for name, clips in {"raw": raw, "enhanced": cleaned, "both": raw + cleaned, "paired": paired + enhanced(paired)}.items():
        report(name, clips)
    started = time.perf_counter()
    cli("quality", FOLDER / "raw", "--threads", 1)
    print(f"{sum(len(clean) for clean, _ in raw) / RATE / (time.perf_counter() - started):.0f} times real time")


def as_mp3(rng: Rng, speech: np.ndarray) -> np.ndarray:
    coded, rate = FOLDER / "coded.mp3", f"{rng.choice([8, 16, 24, 32])}k"
    subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", write(FOLDER / "plain.wav", speech), "-b:a", rate, coded], check=True)
    return np.resize(read(coded), len(speech))


def with_holes(rng: Rng, speech: np.ndarray) -> np.ndarray:
    spectrum = stft(speech, nperseg=512)[2]
    return istft(spectrum * (rng.random(spectrum.shape) > rng.uniform(0.05, 0.8)))[1][: len(speech)]


UNSEEN: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "MP3": as_mp3,
    "holes in the spectrogram": with_holes,
    "noise that follows the speech": lambda rng, own: own * (1 + 10 ** rng.uniform(-1.3, 0.2) * rng.standard_normal(len(own))),
    "a second talker": lambda rng, own: own + at_snr(own[::-1], own, rng.uniform(0, 25)),
}


def unseen() -> None:
    rng, voices = np.random.default_rng(8), list(recordings("speech").values())[:40]
    for name, spoil in UNSEEN.items():
        report(name, [(own, write(FOLDER / f"unseen/{index}.wav", spoil(rng, own))) for index, own in enumerate(voices)])
    report("the nmf method's output", enhanced(noisy_set(FOLDER / "raw", (10,), 9), "nmf"))
    lines = cli("quality", *(write(FOLDER / f"noise/{name}.wav", own) for name, own in recordings("noise").items()))
    print(
        "noise alone, share of segments with null:", np.mean([own["stoi"] is None for line in lines for own in line["segments"]])
    )


def sameness() -> None:
    apart = []
    for speech, path in noisy_set(FOLDER / "raw", (10,), 9)[:20]:
        heard = read(path)
        other = write(FOLDER / "other.wav", 1e-3 * resample_poly(heard, 441, 160)[: len(speech) * 441 // 160], 44100)
        ours, theirs = cli("quality", path, other)
        apart.append([abs(ours[key] - theirs[key]) for key in ("stoi", "siSdr", "speechActivity")])
    print("at 44.1 kHz and 60 dB down, the largest change of STOI, SI-SDR and activity:", np.max(apart, 0).round(3))


def table(path: Path, rows: list[tuple[Path, float]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("audio_path", "MOS"), *rows])
    return path


def predicted(tables: list[Path], files: list[Path], *arguments: object) -> np.ndarray:
    cli("train-network", "quality", *tables, "--epochs", 20, "-o", FOLDER / "mos.npz", *arguments)
    return np.array([line["mos"] for line in cli("quality", *files, "--model", FOLDER / "mos.npz")], float)


def warps() -> None:
    """Made-up ratings: a share that rises with the SI-SDR, through a known warp for each table, with a listener's error."""
    clips, rng = noisy_set(FOLDER / "warped", (0, 10, 20), 10), np.random.default_rng(11)
    shares = np.array([(si_sdr(clean, read(path)) + 5) / 30 for clean, path in clips]).clip(0, 1)
    scales = (1 + 4 * shares, 1 + 4 * shares**3, 2.5 + 2.5 * np.sqrt(shares))
    held = np.arange(len(clips)) // 3 % 4 == 3
    tables = [
        table(
            FOLDER / f"{name}.csv",
            [(clips[at][1], own[at] + 0.1 * rng.standard_normal()) for at in range(len(clips)) if at // 3 % 4 == index],
        )
        for index, (name, own) in enumerate(zip(("plain", "strict", "kind"), scales))
    ]
    for flag in ("--no-align", "--align"):
        found = predicted(tables, [path for (_, path), is_held in zip(clips, held) if is_held], flag)
        print(
            f"{flag}: off by {np.sqrt(np.nanmean((found - scales[0][held]) ** 2)):.2f} RMS on the first table's scale", flush=True
        )
    shutil.copy(FOLDER / "mos-alignments.svg", FOLDER / "alignments.svg")


def rated() -> None:
    """Each third of the talkers is judged by a model of the other two."""
    with (DATA / "rated/ratings.csv").open() as file:
        rows = [(DATA / "rated" / row["file"], float(row["mushra"]), row["signal"]) for row in csv.DictReader(file)]
    talkers = [signal.split("_")[1][: 4 if signal.startswith("VCTK") else 2] for _, _, signal in rows]
    folds, found = np.array([sorted(set(talkers)).index(talker) % 3 for talker in talkers]), np.zeros(len(rows))
    for fold in range(3):
        rest = table(FOLDER / "rated.csv", [row[:2] for row, own in zip(rows, folds) if own != fold])
        found[folds == fold] = predicted([rest], [row[0] for row, own in zip(rows, folds) if own == fold])
    due, shipped = np.array([row[1] for row in rows]), [line["stoi"] for line in cli("quality", *(row[0] for row in rows))]
    print(f"{len(set(talkers))} talkers: r {np.corrcoef(due, found)[0, 1]:.2f}, rank r {spearmanr(due, found)[0]:.2f};", end=" ")
    print(f"off by {np.std(found - due):.1f} of a spread of {due.std():.1f};", end=" ")
    print(f"the shipped STOI has r {np.corrcoef(due, shipped)[0, 1]:.2f}")


def opinions() -> None:
    from speechmos import dnsmos

    model, apart = Path(dnsmos.__file__).with_name("dnsmos_models") / "sig_bak_ovr.onnx", []
    voices = list(recordings("speech").values())
    files = [*sorted((DATA / "paired/noisy").iterdir())[:4], write(FOLDER / "long.wav", np.concatenate(voices)[: 36 * RATE])]
    for path, line in zip(files, cli("quality", *files, "--model", model)):
        due = dnsmos.run(read(path), RATE)
        apart.append([abs(line[key] - due[f"{key}_mos"]) for key in ("sig", "bak", "ovrl")])
    print("largest difference from speechmos in SIG, BAK and OVRL:", np.max(apart, 0).round(4))


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    run_parts({part.__name__: part for part in (estimates, unseen, sameness, warps, rated, opinions)})
