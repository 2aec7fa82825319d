"""The NumPy solver on some clips. It stores its model, so that ours can solve the very same problem, and prints JSON.

python -m scripts.bench.penalized_peer toolkit|paper CALIBRATION MODEL.npz CLIP...
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

from ..measure import reference

EPSILON = 1e-8


def main(name: str, calibration: str, output: str, *clips: str) -> None:
    # Once a large block has been freed, glibc reuses the memory of temporaries.
    np.empty(30 << 20, np.uint8)
    angles, H, W, stft, group, sparse = {"toolkit": reference.toolkit, "paper": reference.paper}[name](Path(calibration))
    size, hop, (low, high) = stft
    freqs = np.fft.rfftfreq(size, 1 / reference.RATE)
    np.savez(output, H=np.ascontiguousarray(H.T), W=W, angles=angles, freqs=freqs[(freqs >= low) & (freqs <= high)])
    A = reference.mixing_matrix(H, W)

    def objective(Y: np.ndarray, X: np.ndarray) -> float:
        ratio, norms = (Y / (A @ X)).astype(float), X.reshape(len(H), -1).sum(1, dtype=float)
        return float(np.sum(ratio - np.log(ratio) - 1) + group * np.log(EPSILON + norms).sum() + sparse * norms.sum())

    def solve(clip: str) -> dict[str, float]:
        started, samples = time.perf_counter(), soundfile.read(clip)[0]
        samples -= samples.mean()
        Y = reference.spectrogram(samples / np.abs(samples).max(), *stft)
        X = reference.penalized_activations(Y, A, len(H), group, sparse)
        angle = float(angles[X.reshape(len(H), -1).sum(1).argmax()])
        return {"seconds": time.perf_counter() - started, "angle": angle, "first": objective(Y, A.T @ Y), "last": objective(Y, X)}

    settings = {"nFft": size, "hopLength": hop, "freqMin": low, "freqMax": high, "lambdaGroup": group, "gammaSparse": sparse}
    print(json.dumps({"settings": settings, "clips": [solve(clip) for clip in clips]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
