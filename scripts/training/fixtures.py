"""Write what each shipped network gives for one input, to which the Rust tests hold their own. Run it after training.

python -m scripts.training.fixtures
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.signal import lfilter

from . import listener, model_file, picker, spectra, voice
from .bodies import RATE
from .listener import Weights
from .train_judge import DIRECTIONS, features, mismatch_log_odds

ROOT = Path(__file__).resolve().parents[2]
# Every so-manyth row of a covariance is kept.
ROWS = 16


def syllables() -> np.ndarray:
    """Bursts of a buzz through a resonance, over hiss. Sixteen bits hold it exactly."""
    rng, time = np.random.default_rng(0), np.arange(3 * RATE // 4) / RATE
    buzz = np.diff(np.floor(140 * time + 40 * time**2), prepend=0) + 0.03 * rng.standard_normal(len(time))
    sound = lfilter([1, 0, 0, 0, 0, 0.5], [1, -1.2, 0.6], buzz * np.maximum(np.sin(2 * np.pi * 4 * time - 2), 0))
    return (sound / sound.std() + 0.03 * rng.standard_normal(len(time))).astype(np.float16)


def estimate_of(stored: Weights, samples: np.ndarray) -> tuple[listener.Estimate, jax.Array, jax.Array, jax.Array]:
    """The estimate, with the bins and the frames that it is of, and each frame's speech probability."""
    weights, usable = listener.with_matrices(stored), jnp.asarray(np.arange(spectra.BINS) < 110, jnp.float32)
    sound = listener.Sound(*map(jnp.asarray, (spectra.frames(spectra.stft(samples)) + 2e-8, *spectra.onsets(samples))))
    (attention, clip), span = listener.attend(weights, sound, usable), jnp.arange(len(sound.power)) >= 9
    pooled = listener.pooled_heads(attention, sound, span, listener.background(attention, sound))
    return listener.estimate(weights, pooled, clip, span.sum(), usable), usable, span, jax.nn.sigmoid(attention.talking)


def estimated(stored: Weights, samples: np.ndarray) -> dict[str, np.ndarray | jax.Array]:
    found, usable, span, talking = estimate_of(stored, samples)
    case = jnp.sin(jnp.arange(len(stored["judge0"])))
    return {
        "usable": usable,
        "span": np.flatnonzero(span),
        "talking": talking,
        "response": found.response,
        "covariance": found.covariance[::ROWS],
        "echo": found.echo,
        "room_doubt": listener.with_matrices(stored)["doubt"][::ROWS],
        "case": case,
        "verdict": mismatch_log_odds(stored, case[None]),
    }


def ring_of_combs() -> np.ndarray:
    """Power responses, directions x bins: one reflection whose delay and level change round the circle."""
    azimuths, bins = np.radians(np.arange(DIRECTIONS) * 360 / DIRECTIONS)[:, None], np.arange(spectra.BINS)
    reflection = (0.5 + 0.2 * np.sin(azimuths)) * np.exp(-1j * np.pi * bins / spectra.BINS * (8 + 5 * np.cos(azimuths)))
    return (np.abs(1 + reflection) ** 2).astype(np.float32)


def mismatch_cases(stored: Weights, samples: np.ndarray) -> dict[str, np.ndarray | jax.Array]:
    """The detector's features for one estimate's covariance, with a response that fits a direction and one that fits none."""
    found, _, span, _ = estimate_of(stored, samples)
    # The band is cut at its low end, since the search allows for a filter's slope at a cut top and training does not.
    usable = jnp.asarray(np.arange(spectra.BINS) >= 6, jnp.float32)
    power, bins = ring_of_combs(), np.arange(spectra.BINS)
    fitting = np.log(power[20] + 0.1 * power.mean(0)) + 0.1 * np.sin(bins**2)
    responses = jnp.asarray([fitting, 1.5 * np.sin(0.9 * bins)], jnp.float32)
    rows = jnp.stack(
        [
            features(found._replace(response=row), jnp.zeros(()), jnp.asarray(power), {"usable": usable}, span.sum())[0]
            for row in responses
        ]
    )
    return {
        "power": power,
        "responses": responses,
        "covariance": found.covariance,
        "reverb": found.echo,
        "usable": usable,
        "span": np.flatnonzero(span),
        "features": rows,
        "log_odds": mismatch_log_odds(stored, rows),
    }


def of_array(samples: np.ndarray) -> None:
    """Three microphones, of which each hears the sound a sample later, and a hiss of its own."""
    hiss = 0.1 * np.random.default_rng(1).standard_normal((3, 5000))
    stored = (np.array([samples[1000 - delay : 6000 - delay] for delay in range(3)]) + hiss).astype(np.float16)
    heard = np.array([spectra.stft(channel) for channel in stored.astype(np.float32)])
    logits = picker.logits(model_file.load(ROOT / "models/picker.npz"), jnp.asarray(picker.features(heard)))
    write("speech", "picker", {"samples": stored, "chances": jax.nn.sigmoid(logits)})


def write(crate: str, name: str, arrays: dict[str, np.ndarray | jax.Array]) -> None:
    folder = ROOT / "crates" / crate / "tests/fixtures"
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / f"{name}.npz", allow_pickle=False, **arrays)


def main() -> None:
    stored = syllables()
    samples = stored.astype(np.float32)
    for name in ("listener-exact", "listener-room"):
        write("speech", name, {"samples": stored} | estimated(model_file.load(ROOT / f"models/{name}.npz"), samples))
    write("localize", "mismatch", mismatch_cases(model_file.load(ROOT / "models/listener-room.npz"), samples))
    of_array(samples)
    embedding = voice.embed(model_file.load(ROOT / "models/voice.npz"), jnp.asarray(voice.band_powers(samples)[None, :44]))
    write("speech", "voice", {"samples": stored, "embedding": embedding})


if __name__ == "__main__":
    main()
