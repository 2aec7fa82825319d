"""The peers that `run.ts` does not find in ../measure/reference.py. Each prints one JSON value."""

import json
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import soundfile
from scipy.fft import rfft
from scipy.signal import ShortTimeFFT, get_window, spectrogram
from sklearn.decomposition import NMF, non_negative_factorization

from ..measure.array_peers import peer_angles

ITERATIONS = 200


def divergence(data: np.ndarray, atoms: np.ndarray, beta: float) -> float:
    """Of an element, with the activations fitted anew, so that both sides' atoms are judged alike."""
    settings = {"solver": "mu", "beta_loss": beta, "max_iter": 100, "tol": 0}
    activations = non_negative_factorization(data, H=atoms, n_components=len(atoms), update_H=False, **settings)[0]
    model = np.maximum(activations @ atoms, 1e-12).astype(np.float64)
    ratio = data / model
    return float(np.mean(ratio - np.log(ratio) - 1 if beta == 0 else data * np.log(ratio) - data + model))


def learn(path: str, beta: str, atoms: str, seed: str) -> dict[str, float]:
    data, started = np.load(path)["rows"], time.perf_counter()
    settings = {"init": "random", "solver": "mu", "beta_loss": float(beta), "max_iter": ITERATIONS, "random_state": int(seed)}
    model = NMF(int(atoms), **settings).fit(data)
    return {"seconds": time.perf_counter() - started, "divergence": divergence(data, model.components_, float(beta))}


def judge(path: str, beta: str, ours: str) -> float:
    return divergence(np.load(path)["rows"], np.ascontiguousarray(np.load(ours)["W"].T), float(beta))


def stft(length: str) -> float:
    """Seconds for a power spectrogram, by the quickest of SciPy's three ways."""
    x, window = np.random.default_rng(0).standard_normal(int(length), np.float32), get_window("hann", 512).astype(np.float32)
    ways = [
        lambda: spectrogram(x, window=window, noverlap=384, detrend=False),
        lambda: ShortTimeFFT(window, 128, 16000).spectrogram(x),
        lambda: np.abs(rfft(np.lib.stride_tricks.sliding_window_view(x, 512)[::128] * window)) ** 2,
    ]

    def seconds(way: object) -> float:
        started = time.perf_counter()
        way()
        return time.perf_counter() - started

    return min(statistics.median(seconds(way) for _ in range(9)) for way in ways)


def array(folder: str, limit: str) -> float:
    """Seconds that NormMUSIC takes for a clip, from its samples to its angle."""
    microphones = json.loads((Path(folder).parent / "mics.json").read_text())["microphones"]
    clips = [soundfile.read(path)[0] for path in sorted(Path(folder).glob("*.wav"))[: int(limit)]]
    peer_angles("NormMUSIC", microphones, clips[0], 1)
    started = time.perf_counter()
    for clip in clips:
        peer_angles("NormMUSIC", microphones, clip, 1)
    return (time.perf_counter() - started) / len(clips)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({"learn": learn, "judge": judge, "stft": stft, "array": array}[sys.argv[1]](*sys.argv[2:])))
