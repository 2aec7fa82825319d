"""The figures of `train-network sequence`, on CURRENNT's example. It needs netCDF4 and scikit-learn.

NMF_LOCALIZER_DATA=… python -m scripts.measure.sequences [PART...]

The last fifth of the sequences is the test. With SPLIT=train it is left out, and the fifth before it stands in for it.
"""

from pathlib import Path

import netCDF4
import numpy as np

from .common import DATA, SPLIT, WORK, cli, run_parts


def part(name: str, start: float, end: float) -> Path:
    """Those shares of the sequences, as a file of their own."""
    path = WORK / "sequences" / f"{name}.nc"
    path.parent.mkdir(parents=True, exist_ok=True)
    with (
        netCDF4.Dataset(DATA / "sequences/val_1_speaker.nc") as whole,
        netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file,
    ):
        lengths = whole["seqLengths"][:]
        first, last = (int(share * len(lengths)) for share in (start, end))
        spans = {"numSeqs": slice(first, last), "numTimesteps": slice(lengths[:first].sum(), lengths[:last].sum())}
        for key, dimension in whole.dimensions.items():
            file.createDimension(key, len(range(dimension.size)[spans.get(key, slice(None))]))
        for key, variable in whole.variables.items():
            kept = tuple(spans.get(axis, slice(None)) for axis in variable.dimensions)
            file.createVariable(key, variable.dtype, variable.dimensions)[...] = variable[...][kept]
    return path


def parts() -> tuple[Path, Path]:
    end = 1 if SPLIT == "test" else 0.8
    return part("training", 0, end - 0.2), part("held", end - 0.2, end)


def logistic() -> None:
    from sklearn.linear_model import LogisticRegression

    training, held = ([np.array(netCDF4.Dataset(path)[key][:]) for key in ("inputs", "targetClasses")] for path in parts())
    print(f"logistic regression: {100 * LogisticRegression(max_iter=300).fit(*training).score(*held):.1f}% of the frames right")


def accuracy(*flags: object) -> float:
    """The held sequences choose nothing: the last training sequences choose the epoch."""
    (training, held), model = parts(), WORK / "sequences/model.npz"
    cli("train-network", "sequence", "--train", training, "-o", model, *flags)
    return float(cli("predict", held, "--model", model)[0]["accuracy"])


def blstm() -> None:
    print(f"BLSTM: {accuracy():.1f}% of the frames right", flush=True)


def input_noise() -> None:
    for noise in (0, 0.6, 1):
        print(f"--input-noise {noise}: {accuracy('--input-noise', noise):.1f}% of the frames right", flush=True)


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (logistic, blstm, input_noise)})
