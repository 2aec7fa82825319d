"""Stores the large models in half precision with eight significant bits, since the package holds each twice.

python -m scripts.pack_models
"""

from pathlib import Path

import numpy as np

MODELS = ("denoiser", "separator", "frames-4096", "quality", "highs")
DROPPED_BITS = 3


def rounded(weights: np.ndarray) -> np.ndarray:
    bits = weights.astype(np.float16).view(np.uint16)
    return ((bits + (1 << DROPPED_BITS - 1)) >> DROPPED_BITS << DROPPED_BITS).view(np.float16)


def main() -> None:
    for name in MODELS:
        path = Path(__file__).parent.parent / "models" / f"{name}.npz"
        arrays = dict(np.load(path))
        packed = {key: rounded(array) for key, array in arrays.items() if array.dtype == np.float32}
        if packed:
            np.savez_compressed(path, allow_pickle=False, **(arrays | packed))
        print(f"{name}: {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
