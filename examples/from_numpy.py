"""Localizes a NumPy array from Python, through the command line.

python from_numpy.py talk.npy 16000 tf.npz
"""

import io
import json
import os
import shlex
import subprocess
import sys

import numpy as np
from numpy.typing import NDArray

COMMAND = shlex.split(os.environ.get("NMF_LOCALIZER", "npx nmf-localizer"))


def localize(samples: NDArray[np.floating], rate: int, tf: str) -> list[dict[str, float]]:
    """`samples` has the shape (frames,) or (frames, channels). Gives each source's angle and confidence."""
    file = io.BytesIO()
    np.save(file, samples)
    words = [*COMMAND, "localize", "-", "--tf", tf, "--sample-rate", str(rate), "--json"]
    run = subprocess.run(words, input=file.getvalue(), stdout=subprocess.PIPE, check=True)
    sources: list[dict[str, float]] = json.loads(run.stdout)["sources"]
    return sources


if __name__ == "__main__":
    for source in localize(np.load(sys.argv[1]), int(sys.argv[2]), sys.argv[3]):
        print(f"{source['angle']:.1f}°, confidence {source['confidence']:.2f}")
