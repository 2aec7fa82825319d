"""Three NumPy localizers to measure the product against. Each prints JSON lines for score.py.

    python -m scripts.measure.reference METHOD SCENES/lego1/calibration SCENES/lego1/quiet [--sources 2] [--limit 50]

toolkit  the penalized solver at the Python toolkit's settings: 500-1500 Hz, 50 atoms, lambda 5, gamma 0.1.
         Unlike the toolkit it scales the columns of A to one norm, which helps it
paper    the same solver as El Badawy and Dokmanic (2018) set it for LEGO1: 3-8 kHz, 500 atoms, 10 degree grid
search   an untuned sketch of the search solver, with the NMF alone

Seconds per clip (solver and STFT, without start-up or training) go to standard error.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import get_window

RATE = 16000
TRAIN = Path(os.environ["NMF_LOCALIZER_DATA"], "speech/train")


def spectrogram(samples, n_fft, hop, band):
    """Magnitudes of the whole frames, shape (bins in the band, frames)."""
    frames = np.lib.stride_tricks.sliding_window_view(samples, n_fft)[::hop]
    frequencies = np.fft.rfftfreq(n_fft, 1 / RATE)
    magnitudes = np.abs(np.fft.rfft(frames * get_window("hann", n_fft))).T
    return magnitudes[(frequencies >= band[0]) & (frequencies <= band[1])].astype(np.float32) + 1e-9


def transfer_functions(calibration, *stft):
    """Angles, and |H| of shape (directions, bins) as the root of the ratio of mean powers."""
    folders = sorted((calibration / "recorded").iterdir())

    def power(side, folder):
        return (spectrogram(np.load(calibration / side / folder.name / "noise_000.npy"), *stft) ** 2).mean(1)

    angles = np.array([int(folder.name.split("_")[1]) for folder in folders])
    return angles, np.sqrt([power("recorded", folder) / power("source", folder) for folder in folders])


def learn_atoms(V, count, iterations=150):
    """Unit-norm atoms of an Itakura-Saito NMF."""
    rng = np.random.default_rng(0)
    W = rng.random((len(V), count), np.float32) + 0.1
    X = (rng.random((count, V.shape[1]), np.float32) + 0.1) * V.mean() / count
    for _ in range(iterations):
        R = 1 / (W @ X)
        X = np.maximum(X * np.sqrt((W.T @ (V * R * R)) / (W.T @ R)), 1e-12)
        R = 1 / (W @ X)
        W = np.maximum(W * np.sqrt(((V * R * R) @ X.T) / (R @ X.T)), 1e-12)
    return W / np.linalg.norm(W, axis=0)


def cached(name, learn):
    path = Path(tempfile.gettempdir()) / f"nmf-reference-{name}.npy"
    if not path.exists():
        np.save(path, learn())
    return np.load(path)


def training_speech():
    return (soundfile.read(path)[0] for path in sorted(TRAIN.glob("*/*.flac")))


def penalized_activations(Y, A, groups, lambda_group, gamma_sparse, iterations=100):
    """Minimise IS(Y | AX) + lambda * sum_d log |X_d|_1 + gamma * |X|_1 by multiplicative updates."""
    X = A.T @ Y
    for _ in range(iterations):
        R = 1 / (A @ X)
        penalty = np.repeat(lambda_group / X.reshape(groups, -1).sum(1), len(X) // groups)[:, None] + gamma_sparse
        X = np.maximum(X * np.sqrt((A.T @ (Y * R * R)) / (A.T @ R + penalty)), 1e-15)
    return X


def mixing_matrix(H: np.ndarray, W: np.ndarray) -> np.ndarray:
    A = np.concatenate([h[:, None] * W for h in H], axis=1)
    return A / np.linalg.norm(A, axis=0)


def penalized(angles, H, W, stft, lambda_group, gamma_sparse):
    A = mixing_matrix(H, W)

    def localize(samples, sources):
        Y = spectrogram(samples / np.abs(samples).max(), *stft)
        X = penalized_activations(Y, A, len(H), lambda_group, gamma_sparse)
        return angles[np.argsort(-X.reshape(len(H), -1).sum(1))[:sources]]

    return localize


def toolkit(calibration):
    stft = (2048, 512, (500, 1500))
    W = cached("toolkit", lambda: learn_atoms(np.hstack([spectrogram(x, *stft)[:, ::8] for x in training_speech()]), 50))
    return *transfer_functions(calibration, *stft), W, stft, 5, 0.1


def paper(calibration):
    stft = (1024, 512, (3000, 8000))
    W = cached("paper", lambda: np.hstack([learn_atoms(spectrogram(x, *stft), 10) for x, _ in zip(training_speech(), range(50))]))
    angles, H = transfer_functions(calibration, *stft)
    return angles[angles % 10 == 0], H[angles % 10 == 0], W, stft, 0.1, 10


def bumps(bins, count):
    centres = np.linspace(0, bins - 1, count)
    return np.exp(-0.5 * ((np.arange(bins)[:, None] - centres) / (0.6 * centres[1])) ** 2).astype(np.float32) + 1e-4


def pool_frames(power, count=12):
    """Mean spectra of `count` clusters of similar frames, and how many frames each stands for."""
    shapes = np.log(bumps(len(power), 12).T @ power).T
    centres = shapes[np.argsort(shapes.mean(1))[np.linspace(0, len(shapes) - 1, count).astype(int)]]
    for _ in range(8):
        nearest = ((shapes[:, None] - centres) ** 2).sum(2).argmin(1)
        centres = np.array([shapes[nearest == c].mean(0) for c in np.unique(nearest)])
    clusters, sizes = np.unique(nearest, return_counts=True)
    return np.stack([power[:, nearest == c].mean(1) for c in clusters], axis=1), sizes


def noise_floor(power):
    """A smoothed spectrum of the quietest frames."""
    level = np.log(power).mean(0)
    quiet = power[:, level <= np.percentile(level, 12)].mean(1)
    B = bumps(len(power), 10)
    return 0.9 * np.exp(B @ (B.T @ np.log(quiet) / B.sum(0)) / B.sum(1))[:, None]


def misfits(V, sizes, floor, W, hypotheses, iterations=25):
    """IS divergence left by the best fit under each hypothesis; hypotheses: (count, talkers, bins) of |H|^2."""
    A = np.concatenate([hypotheses[:, talker, :, None] * W for talker in range(hypotheses.shape[1])], axis=2)
    A /= A.sum(1, keepdims=True)
    At = A.transpose(0, 2, 1).copy()
    X = (At @ V) / (At @ A.sum(2, keepdims=True))
    for _ in range(iterations):
        R = 1 / (A @ X + floor)
        X *= (At @ (V * R * R)) / (At @ R)
    ratio = V / (A @ X + floor)
    return ((ratio - np.log(ratio) - 1) * sizes).sum((1, 2))


def search(calibration):
    stft = (512, 128, (200, 7800))

    def loud_spectra(samples):
        for start in range(0, len(samples) - 3 * RATE, 3 * RATE):
            V, _ = pool_frames(spectrogram(samples[start : start + 3 * RATE], *stft) ** 2 + 1e-8)
            V = V[:, np.argsort(-V.mean(0))[:8]]
            yield V / np.exp(np.log(V).mean(0))

    W = cached("search", lambda: learn_atoms(np.hstack([V for x in training_speech() for V in loud_spectra(x)]), 24))
    angles, H = transfer_functions(calibration, *stft)
    powers = H**2

    def localize(samples, sources):
        power = spectrogram(samples, *stft) ** 2
        power /= power.mean()
        clip = (*pool_frames(power), noise_floor(power), W)
        alone = misfits(*clip, powers[:, None])
        if sources == 1:
            return angles[[alone.argmin()]]
        valleys = [d for d in np.argsort(alone) if alone[d] <= min(alone[d - 1], alone[(d + 1) % len(alone)])]
        pairs = []
        for fixed in valleys[:3]:
            for _ in range(2):
                together = misfits(*clip, np.stack([np.broadcast_to(powers[fixed], powers.shape), powers], axis=1))
                pairs.append((together.min(), fixed, together.argmin()))
                fixed = together.argmin()
        return angles[list(min(pairs)[1:])]

    return localize


def main():
    methods = {"toolkit": lambda own: penalized(*toolkit(own)), "paper": lambda own: penalized(*paper(own)), "search": search}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("method", choices=methods)
    parser.add_argument("calibration", type=Path)
    parser.add_argument("clips", type=Path)
    parser.add_argument("--sources", type=int, choices=(1, 2), default=1)
    parser.add_argument("--limit", type=int)
    args = parser.parse_args()

    # Once a large block has been freed, glibc reuses the memory of temporaries, which doubles the speed of `search`.
    np.empty(30 << 20, np.uint8)
    localize = methods[args.method](args.calibration)
    paths = sorted(args.clips.rglob("*.wav"), key=lambda path: path.name)[: args.limit]
    started = time.perf_counter()
    for path in paths:
        angles = localize(soundfile.read(path)[0], args.sources)
        print(json.dumps({"file": str(path), "sources": [{"angle": float(a)} for a in angles]}), flush=True)
    print(f"{(time.perf_counter() - started) / len(paths):.4f} s per clip", file=sys.stderr)


if __name__ == "__main__":
    main()
