"""Write what each shipped network gives for one input, to which the Rust tests hold their own. Run it after training.

python -m scripts.training.fixtures
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.signal import lfilter

from . import estimator, likelihood, model_file, picker, resegmentation, spectra, train_classifier, voice
from .bodies import RATE
from .layers import Weights
from .train_mismatch import DIRECTIONS, features, verdicts

ROOT = Path(__file__).resolve().parents[2]
# Every so-manyth row of a covariance is kept.
ROWS = 16


def syllables() -> np.ndarray:
    """Bursts of a buzz through a resonance, over hiss. Sixteen bits hold it exactly."""
    rng, time = np.random.default_rng(0), np.arange(3 * RATE // 4) / RATE
    buzz = np.diff(np.floor(140 * time + 40 * time**2), prepend=0) + 0.03 * rng.standard_normal(len(time))
    sound = lfilter([1, 0, 0, 0, 0, 0.5], [1, -1.2, 0.6], buzz * np.maximum(np.sin(2 * np.pi * 4 * time - 2), 0))
    return (sound / sound.std() + 0.03 * rng.standard_normal(len(time))).astype(np.float16)


def estimate_of(
    stored: Weights, samples: np.ndarray, live: bool = False
) -> tuple[estimator.Estimate, jax.Array, jax.Array, jax.Array]:
    """The estimate, with the bins and the frames that it is of, and the probabilities of each frame's activity."""
    usable = jnp.asarray(np.arange(spectra.BINS) < 110, jnp.float32)
    sound = estimator.Sound(*map(jnp.asarray, (spectra.frames(spectra.stft(samples)) + 2e-8, *spectra.onsets(samples))))
    (attention, activity), span = estimator.attend(stored, sound, usable, jnp.array(live)), jnp.arange(len(sound.power)) >= 9
    found = estimator.estimate(stored, attention, sound, estimator.background_of(attention, sound), span, usable)
    return found, usable, span, jax.nn.sigmoid(activity)


def covariance_of(stored: Weights, found: estimator.Estimate) -> jax.Array:
    varying = likelihood.scaled_kernels(likelihood.with_matrices(stored)["matrices"], found.spreads[1:])
    return stored["factors"] @ stored["factors"].T + varying + jnp.diag(found.spreads[0] ** 2)


def speech_of(activity: jax.Array) -> jax.Array:
    return jnp.concatenate([activity[: -estimator.SETTLED, 1], activity[-estimator.SETTLED :, 0]])


def estimated(stored: Weights, samples: np.ndarray) -> dict[str, np.ndarray | jax.Array]:
    found, usable, span, activity = estimate_of(stored, samples)
    case, (live, *_, live_activity) = jnp.sin(jnp.arange(len(stored["mismatch0"]))), estimate_of(stored, samples, live=True)
    mismatch, changed, sharpness = verdicts(stored, case)
    power, shared = ring_of_combs()[::6], stored["factors"] @ stored["factors"].T + likelihood.LEVEL_VARIANCE
    return {
        "usable": usable,
        "span": np.flatnonzero(span),
        "speech": speech_of(activity),
        "live_speech": speech_of(live_activity),
        "live_response": live.response,
        "overlap": activity[:, 2],
        "response": found.response,
        "covariance": covariance_of(stored, found)[::ROWS],
        "direction_spreads": found.spreads[-1],
        "diffuse_shares": found.diffuse_share,
        "overall": jnp.array([found.clarity, found.sharpness]),
        "errors": (likelihood.errors_of(likelihood.with_matrices(stored), jnp.asarray(power)).fixed - shared)[:, ::ROWS],
        "power": power,
        "case": case,
        "verdict": jnp.array([mismatch, jax.nn.sigmoid(changed), sharpness]),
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
    fitting = likelihood.templates(found, jnp.asarray(power))[20] + 0.1 * np.sin(bins**2)
    responses = jnp.asarray([fitting, 1.5 * np.sin(0.9 * bins)], jnp.float32)
    weights = likelihood.with_matrices(stored)
    rows = jnp.stack(
        [features(weights, found._replace(response=row), jnp.asarray(power), usable, span.sum())[0] for row in responses]
    )
    return {
        "power": power,
        "responses": responses,
        "covariance": covariance_of(stored, found),
        "direction_spreads": found.spreads[-1],
        "diffuse_shares": found.diffuse_share,
        "overall": jnp.array([found.clarity, found.sharpness]),
        "usable": usable,
        "span": np.flatnonzero(span),
        "features": rows,
        "log_odds": verdicts(stored, rows)[0],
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
    # A stream removes an offset, so the estimator's samples have none.
    centred = np.diff(stored)
    for name in ("estimator-exact", "estimator-room"):
        weights = model_file.load(ROOT / f"models/{name}.npz")
        write("speech", name, {"samples": centred} | estimated(weights, centred.astype(np.float32)))
    write("localize", "mismatch", mismatch_cases(model_file.load(ROOT / "models/estimator-room.npz"), samples))
    of_array(samples)
    embedding = voice.embed(model_file.load(ROOT / "models/voice.npz"), jnp.asarray(voice.band_powers(samples)[None, :44]))
    write("speech", "voice", {"samples": stored, "embedding": embedding})
    powers = jnp.asarray(voice.band_powers(samples)[None, :44])
    both = voice.outputs(train_classifier.LAYERS, model_file.load(ROOT / "models/classifier.npz"), powers)[0]
    shares = jax.nn.softmax(jnp.concatenate([both[train_classifier.AHEAD :, 3:], both[-train_classifier.AHEAD :, :3]]))
    write("speech", "classifier", {"samples": stored, "speech": shares[:, 0] / (shares @ jnp.array([1, 1, 0.1]))})
    rows = np.random.default_rng(2).normal(0, 0.5, (12, 1, resegmentation.FEATURES)).astype(np.float16)
    logits = resegmentation.logits(model_file.load(ROOT / "models/resegmentation.npz"), jnp.asarray(rows, jnp.float32))
    write("diarize", "resegmentation", {"features": rows, "logits": logits})


if __name__ == "__main__":
    main()
