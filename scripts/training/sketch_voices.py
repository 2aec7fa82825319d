"""Write the spectrogram sketches that the demo, the self-test and `simulate` synthesise their voices from.

python -m scripts.training.sketch_voices DATA models/voices.npz
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from .spectra import stft

SPEAKERS = 24
FRAMES = 189
STEP_DB = 2
RANGE_DB = 90


def sketch(path: Path) -> np.ndarray:
    """Three seconds from the middle, in dB under their peak."""
    decibels = 20 * np.log10(np.abs(stft(soundfile.read(path)[0])) + 1e-9)
    middle = decibels[(len(decibels) - FRAMES) // 2 :][:FRAMES]
    return (STEP_DB * np.round(np.maximum(middle - middle.max(), -RANGE_DB) / STEP_DB)).astype(np.int8)


if __name__ == "__main__":
    paths = [path for path in sorted(Path(sys.argv[1], "speech/train").glob("*/*.flac")) if soundfile.info(path).duration > 6]
    np.savez_compressed(sys.argv[2], decibels=np.stack([sketch(path) for path in paths[:: len(paths) // SPEAKERS][:SPEAKERS]]))
