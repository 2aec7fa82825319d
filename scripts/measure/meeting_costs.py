"""The time and memory of `diarize` and `separate`, in docs/performance.md. `hours` writes 10 GB, for a while.

NMF_LOCALIZER_DATA=… python -m scripts.measure.meeting_costs [PART...]
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from .common import RATE, WORK, cli, peak_megabytes, read, recordings, run_parts, si_sdr
from .lifelike import Bare, Room, circle
from .make_meetings import Condition, write_meeting
from .score_meetings import separation


def meeting(microphones: int, condition: Condition) -> tuple[Path, Path]:
    """Four people round a circle of 10 cm, and its calibration. They are the same whatever the number of microphones."""
    path, positions = WORK / "costs" / f"circle{microphones}_{condition.noise_snr}", circle(microphones, 0.05)
    if not path.with_suffix(".npz").exists():
        voices = [voice[: 10 * RATE] for voice in recordings("speech").values() if len(voice) > 10 * RATE]
        rng, noises = np.random.default_rng, list(recordings("noise").values())
        write_meeting(rng(1), path, condition, Room(rng(2), Bare(rng(3), positions)), voices[:4], noises)
        path.with_suffix(".json").write_text(json.dumps({"microphones": positions}))
        cli("calibrate", path.with_suffix(".json"), "--no-self-test", "-o", path.with_suffix(".npz"))
    return path.with_suffix(".wav"), path.with_suffix(".npz")


def hours() -> None:
    short, tf = meeting(8, Condition(gap=(-0.8, 0.6)))
    samples = (32767 * resample_poly(read(short), 3, 1)).astype(np.int16)
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        separating = ["separate", "--sources", "auto", "--bits", 16]
        for length, command in ((0.1, separating), (1, separating), (3, ["diarize"])):
            path, repeats = Path(folder) / "long.wav", round(3600 * length * 3 * RATE / len(samples))
            with soundfile.SoundFile(path, "w", 3 * RATE, 8, "PCM_16", format="RF64") as file:
                for _ in range(repeats):
                    file.write(samples)
            start = time.perf_counter()
            peak = peak_megabytes([*command, path, "--tf", tf, "-o", folder])
            speed = 3600 * length / (time.perf_counter() - start)
            print(f"{command[0]}, {length} h: {speed:.0f} times real time, {peak:.0f} MB", flush=True)


def channels() -> None:
    def timed(*arguments: object) -> tuple[dict, float]:
        start = time.perf_counter()
        found = cli(*arguments, "--threads", 1)[0]
        return found, soundfile.info(found["file"]).duration / (time.perf_counter() - start)

    for microphones in (4, 8, 16, 32, 64):
        (lively, tf), (noisy, _) = meeting(microphones, Condition(gap=(-1.8, 0.3))), meeting(microphones, Condition(noise_snr=0))
        diarizing = timed("diarize", lively, "--tf", tf)[1]
        found, separating = timed("separate", lively, "--tf", tf, "--sources", "auto", "-o", WORK / "costs/out")
        gain = separation(lively, [read(source["output"]) for source in found["sources"]])
        found, enhancing = timed("enhance", noisy, "--channel", "all", "-o", WORK / "costs/out")
        clean = sum(map(read, noisy.with_name(f"{noisy.stem}_people").iterdir()), np.zeros(1))
        cleaned = si_sdr(clean, read(found["output"])) - si_sdr(clean, read(noisy)[:, 0])
        print(f"| {microphones} | {diarizing:.0f} | {separating:.1f} | {enhancing:.1f} | {gain:.1f} | {cleaned:.1f} |")


if __name__ == "__main__":
    run_parts({part.__name__: part for part in (hours, channels)})
