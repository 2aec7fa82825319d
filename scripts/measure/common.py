"""What the measuring scripts share. They run the built command line, and judge it with code of their own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parents[2]
CLI = ["node", str(ROOT / "dist/cli.js")]
DATA = Path(os.environ["NMF_LOCALIZER_DATA"])
SPLIT = os.environ.get("SPLIT", "test")
WORK = Path(os.environ.get("WORK", ROOT / "target/scenes")) / SPLIT
RATE = 16000
DEVICES = ["lego1", "kemar", "room_a", "room_c"]


def cli(*arguments: object) -> list[dict]:
    done = subprocess.run([*CLI, *map(str, arguments), "--json", "--quiet"], stdout=subprocess.PIPE, text=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def scenes(device: str, condition: str) -> Path:
    """The benchmark's clips, made on first use."""
    if not (WORK / device / condition / "labels.csv").exists():
        make_scenes(WORK, "--devices", device, "--conditions", condition, "--split", SPLIT)
    return WORK / device / condition


def make_scenes(folder: Path, *arguments: str) -> None:
    run_module("make_scenes", folder, *arguments)


def run_module(name: str, *arguments: object) -> None:
    subprocess.run([sys.executable, "-m", f"{__package__}.{name}", *map(str, arguments)], check=True)


def run_example(name: str, *arguments: object) -> str:
    """What one of the engine's Cargo examples prints."""
    command = ["cargo", "run", "--quiet", "--release", "--target", "host-tuple", "-p", "engine", "--example", name, "--"]
    return subprocess.run([*command, *map(str, arguments)], cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout


def calibration(device: str) -> Path:
    folder, path = scenes(device, "quiet").with_name("calibration"), WORK / f"{device}.npz"
    if not path.exists():
        cli("calibrate", folder / "recorded", "--reference", folder / "source", "-o", path)
    return path


def responses(device: str) -> np.ndarray:
    """Directions x taps."""
    return np.load(DATA / f"devices/{device}.npy").T


def read(path: Path | str) -> np.ndarray:
    return soundfile.read(path)[0]


def write(path: Path, samples: np.ndarray, rate: int = RATE) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, subtype="FLOAT")
    return path


def recordings(kind: str) -> dict[str, np.ndarray]:
    """`speech` or `noise`, by name."""
    return {path.stem: read(path) for path in sorted((DATA / kind / SPLIT).rglob("*.flac"))}


def labels(folder: Path) -> dict[Path, list[float]]:
    found: dict[Path, list[float]] = {}
    for row in (folder / "labels.csv").read_text().splitlines()[1:]:
        found.setdefault(folder / row.split(",")[0], []).append(float(row.split(",")[1]))
    return found


def apart(a: float, b: float) -> float:
    return abs((a - b + 180) % 360 - 180)


def si_sdr(reference: np.ndarray, estimate: np.ndarray) -> float:
    target = reference * (estimate @ reference) / (reference @ reference)
    return 10 * np.log10((target @ target) / ((estimate - target) @ (estimate - target)))


def peak_megabytes(arguments: list[object], feed: bytes = b"", repeats: int = 0) -> float:
    """Of one command, whose standard input is `feed` many times."""
    process = subprocess.Popen([*CLI, *map(str, arguments), "--quiet"], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    for _ in range(repeats):
        process.stdin.write(feed)
    process.stdin.close()
    peak = 0
    while process.poll() is None:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
        peak = max([peak, *(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))])
        time.sleep(0.005)
    assert process.returncode == 0
    return peak / 1024


def run_parts(parts: dict) -> None:
    for name in sys.argv[1:] or parts:
        print(f"\n## {name}", flush=True)
        parts[name]()
