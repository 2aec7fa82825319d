"""The figures of `extend`, and its picture in the manual.

NMF_LOCALIZER_DATA=… python -m scripts.measure.extending [PART...]
"""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, istft, resample_poly, sosfiltfilt, stft

from .common import DATA, ROOT, SPLIT, WORK, cli, read, run_parts, write

FOLDER = WORK / "extended"


class Case(NamedTuple):
    corpus: str
    narrow: int
    wide: int


CASES = (Case("speech", 4000, 16000), Case("speech", 8000, 16000), Case("fullband", 16000, 48000))


def files(corpus: str, split: str) -> list[Path]:
    found = sorted((DATA / corpus / split).rglob("*.flac"))
    return found[:: max(1, len(found) // 60)]


def spectrogram(samples: np.ndarray, rate: int) -> np.ndarray:
    """Bins of 31.25 Hz x frames."""
    return stft(samples, nperseg=rate * 32 // 1000)[2]


def edge(case: Case) -> int:
    return case.narrow * 16 // 1000


def top_octave(spectrum: np.ndarray, case: Case) -> np.ndarray:
    return np.mean(np.abs(spectrum[edge(case) // 2 : edge(case)]) ** 2, 0)


def mean_shape(case: Case) -> np.ndarray:
    """Of training speech, against its top octave. Of the mean of powers and that of decibels, this one scores better."""
    spectra = [spectrogram(read(path), case.wide) for path in files(case.corpus, "train")]
    ratios = np.concatenate([(np.abs(own) ** 2 + 1e-16) / (top_octave(own, case) + 1e-16) for own in spectra], 1)
    return np.exp(np.log(ratios).mean(1) + np.euler_gamma)


def with_noise(plain: np.ndarray, shape: np.ndarray, case: Case) -> np.ndarray:
    spectrum, noise = (spectrogram(own, case.wide) for own in (plain, np.random.default_rng(0).standard_normal(len(plain))))
    highs = noise / np.sqrt(np.mean(np.abs(noise) ** 2)) * np.sqrt(shape[:, None] * top_octave(spectrum, case))
    spectrum[edge(case) :] = highs[edge(case) :]
    return istft(spectrum)[1][: len(plain)]


def distance(truth: np.ndarray, estimate: np.ndarray, case: Case, start: int) -> float:
    """The log-spectral distance from the bin `start` up, with a floor 80 dB under the mean."""
    due, found = (np.abs(spectrogram(own, case.wide)) ** 2 for own in (truth, estimate))
    apart = 10 * np.log10((found + 1e-8 * due.mean()) / (due + 1e-8 * due.mean()))
    return float(np.sqrt(np.mean(apart[start:] ** 2, 0)).mean())


def snr(truth: np.ndarray, estimate: np.ndarray) -> float:
    return float(10 * np.log10(np.sum(np.abs(truth) ** 2) / np.sum(np.abs(truth - estimate) ** 2)))


def measures(truth: np.ndarray, estimate: np.ndarray, case: Case) -> tuple[float, ...]:
    due, found = (np.sum(np.abs(spectrogram(own, case.wide)[edge(case) :]) ** 2) for own in (truth, estimate))
    missing, whole = (distance(truth, estimate, case, start) for start in (edge(case), 0))
    return missing, whole, snr(truth, estimate), 10 * np.log10(found / due)


def extended(signals: list[np.ndarray], rate: int, wide: int) -> tuple[list[dict], list[np.ndarray]]:
    paths = [write(FOLDER / f"narrow/{index}.wav", own, rate) for index, own in enumerate(signals)]
    lines = cli("extend", *paths, "--rate", wide, "-o", FOLDER / "wide")
    return lines, [read(line["output"]) for line in lines]


def distances() -> None:
    for case in CASES:
        factor, shape, rows = case.wide // case.narrow, mean_shape(case), []
        truths = [own[: len(own) // factor * factor] for own in map(read, files(case.corpus, SPLIT))]
        narrow = [resample_poly(own, 1, factor) for own in truths]
        for truth, given, ours in zip(truths, narrow, extended(narrow, case.narrow, case.wide)[1]):
            plain = resample_poly(given, factor, 1)
            all_three = (plain, with_noise(plain, shape, case), ours)
            rows.append([measures(truth, own, case) for own in all_three])
        for name, means in zip(("resampled", "noise", "extend"), np.mean(rows, 0)):
            print(f"{case.narrow} to {case.wide}, {name}: LSD of the missing band, of all; SNR; highs' level", means.round(1))


def kept() -> None:
    for case in CASES:
        narrow = [resample_poly(read(path), 1, case.wide // case.narrow) for path in files(case.corpus, SPLIT)]
        pairs = zip(narrow, extended(narrow, case.narrow, case.wide)[1])
        least = min(snr(np.fft.rfft(a)[: len(a) // 2] / len(a), np.fft.rfft(b)[: len(a) // 2] / len(b)) for a, b in pairs)
        print(f"{case.narrow} to {case.wide}: the band that was there is kept to {least:.0f} dB or better")


def bands() -> None:
    truths = [read(path) for path in files("fullband", SPLIT)]
    for order in (8, 4):
        line = butter(order, (300, 3400), "bandpass", fs=48000, output="sos")
        calls = [np.round(0.3 * 32768 * sosfiltfilt(line, own) / np.abs(own).max()) / 32768 for own in truths]
        ends = [own["bandEnd"] for own in extended(calls, 48000, 48000)[0]]
        print(f"300 to 3400 Hz at {12 * order} dB an octave, stored at 48 kHz: ends found", np.percentile(ends, (0, 50, 100)))
    for corpus in ("speech", "fullband"):
        paths = files(corpus, SPLIT)
        print(
            f"{corpus}:",
            sum(line["extended"] for line in cli("extend", *paths, "-o", FOLDER / "wide")),
            f"of {len(paths)} changed",
        )
    started, paths = time.perf_counter(), files("speech", SPLIT)
    cli("extend", *paths, "--rate", 48000, "--threads", 1, "-o", FOLDER / "wide")
    print(
        f"to 48 kHz: {1 / (time.perf_counter() - started) * sum(len(read(path)) for path in paths) / 16000:.0f} times real time"
    )


def picture() -> None:
    from matplotlib.figure import Figure

    truth = read(files("speech", SPLIT)[3])[:48000]
    narrow = resample_poly(truth, 1, 2)
    shown = {"8 kHz, resampled": resample_poly(narrow, 2, 1), "extend": extended([narrow], 8000, 16000)[1][0], "original": truth}
    figure, top = Figure((10, 2.8), layout="constrained"), 20 * np.log10(np.abs(spectrogram(truth, 16000)).max())
    for axes, (title, samples) in zip(figure.subplots(1, 3, sharey=True), shown.items()):
        decibels = 20 * np.log10(np.abs(spectrogram(samples, 16000)) + 1e-9) - top
        image = axes.imshow(
            decibels, "magma", vmin=-80, vmax=0, origin="lower", aspect="auto", extent=(0, len(truth) / 16000, 0, 8)
        )
        axes.set(title=title, xlabel="s")
    figure.axes[0].set_ylabel("kHz")
    figure.colorbar(image, label="dB")
    figure.savefig(ROOT / "docs/images/extend.png", dpi=90)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (distances, kept, bands, picture)})
