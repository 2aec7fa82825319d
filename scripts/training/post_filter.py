"""The array's post-filter: it mixes two beams with the first microphone, and gives each bin its gain, from the past alone.

`crates/enhance/src/array` computes the same beams and cues, and runs the same network.
"""

import jax
import jax.numpy as jnp
import numba
import numpy as np

from . import gains
from .listener import Array, Weights, dense, shifted
from .picker import BANDS, BINS, SPREAD, WIDTHS

CUES, CELL, SHARED, HINTS, STATE = 11, 16, 4, 4, gains.STATE
FORGETTING, LOADING, FLOOR = 0.995, 1e-3, 1e-6


def describe() -> dict[str, object]:
    """The model file's metadata."""
    return {
        "task": "post-filter",
        "features": {"bins": int(BINS), "bands": BANDS, "cues": CUES, "shared": SHARED, "hints": HINTS},
        "sizes": {"state": STATE, "cell": CELL},
        "madeBy": ["scripts.training.train_post_filter"],
        "trainedOn": ["speech/train", "more-speech/train", "fullband/train", "noise/train", "more-noise/train"],
    }


def initial_weights(rng: np.random.Generator) -> Weights:
    layers = {
        "cue": (CUES, CELL, 1), "input": (SHARED * BANDS, STATE, 1), "gates": (STATE, 3 * STATE, 1),
        "recurrent": (STATE, 3 * STATE, 1), "hints": (STATE, HINTS * BANDS, 0.5),
        "cell": (CELL + 3 * SHARED + HINTS, CELL, 1), "mix": (CELL, 3, 0.1),
    }  # fmt: skip
    weights = {name: rng.normal(0, gain * rows**-0.5, (rows, columns)) for name, (rows, columns, gain) in layers.items()}
    weights |= {name + "_bias": np.zeros(shape[1]) for name, shape in layers.items()}
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


@numba.njit(fastmath=True)
def factorize(matrix: np.ndarray, load: float, factor: np.ndarray) -> float:
    """Cholesky's lower factor, with `load` on the diagonal. Returns the mean log of the eigenvalues."""
    logs = 0.0
    for column in range(len(matrix)):
        for row in range(column, len(matrix)):
            rest = matrix[row, column] + (load if row == column else 0)
            for k in range(column):
                rest -= factor[row, k] * np.conj(factor[column, k])
            factor[row, column] = np.sqrt(rest.real) if row == column else rest / factor[column, column].real
        logs += 2 * np.log(factor[column, column].real)
    return logs / len(matrix)


@numba.njit(fastmath=True)
def whiten(factor: np.ndarray, vector: np.ndarray, out: np.ndarray) -> float:
    """Returns the power of `out`."""
    power = 0.0
    for row in range(len(vector)):
        rest = vector[row]
        for k in range(row):
            rest -= factor[row, k] * out[k]
        out[row] = rest / factor[row, row].real
        power += out[row].real ** 2 + out[row].imag ** 2
    return power


@numba.njit(fastmath=True)
def beams(spectra: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MVDR and the Wiener beam, and four spatial cues. Each frame is heard with the covariances of those before."""
    count, frames, bins = spectra.shape
    out, cues = np.zeros((2, frames, bins), np.complex64), np.zeros((4, frames, bins), np.float32)
    factor, both = np.zeros((count, count), np.complex128), np.zeros((count, count), np.complex128)
    white, steered, z = np.zeros(count, np.complex128), np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    for f in range(bins):
        speech, noise, weight = np.zeros((count, count), np.complex128), np.zeros((count, count), np.complex128), 1e-3
        for t in range(frames):
            power, voiced, unvoiced = 1e-20, 0.0, 0.0
            for m in range(count):
                z[m] = spectra[m, t, f]
                power += (z[m].real ** 2 + z[m].imag ** 2) / count
                voiced, unvoiced = voiced + speech[m, m].real / count, unvoiced + noise[m, m].real / count
                for n in range(m + 1):
                    both[m, n] = speech[m, n] + noise[m, n]
            voiced, unvoiced = voiced + FLOOR * power, unvoiced + FLOOR * power
            logs = factorize(speech, LOADING * voiced, factor)
            cues[0, t, f] = np.log(whiten(factor, z, white) / count / power + 1e-20) + logs
            logs = factorize(noise, LOADING * unvoiced, factor)
            surprise = whiten(factor, z, white) / count + 1e-20
            cues[1, t, f], cues[2, t, f] = np.log(surprise / power) + logs, np.log(surprise * weight)
            cues[3, t, f] = np.log(voiced / unvoiced)
            strength = whiten(factor, speech[:, 0], steered) + 1e-30
            for m in range(count):
                out[0, t, f] += np.conj(steered[m]) * white[m] * speech[0, 0].real / strength
            factorize(both, LOADING * (voiced + unvoiced), factor)
            whiten(factor, z, white)
            whiten(factor, speech[:, 0], steered)
            share = mask[t, f] ** 2
            weight = FORGETTING * weight + 1 - share
            for m in range(count):
                out[1, t, f] += np.conj(steered[m]) * white[m]
                for n in range(m + 1):
                    speech[m, n] = FORGETTING * speech[m, n] + share * z[m] * np.conj(z[n])
                    noise[m, n] = FORGETTING * noise[m, n] + (1 - share) * z[m] * np.conj(z[n])
    return out, cues


masked = jax.jit(gains.gains)


def heard(denoiser: Weights, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cues, and what is mixed: the first microphone and the two beams."""
    spectra = np.ascontiguousarray(spectra[..., :BINS])
    power = (np.abs(spectra) ** 2).mean(0) + 1e-20
    mask = np.array(masked(denoiser, power))
    formed, spatial = beams(spectra, mask)
    parts = np.concatenate([spectra[:1], formed])
    levels = np.log(np.abs(parts) ** 2 / power + 1e-3) / 2
    agreement = (parts[0] * parts[1].conj()).real / (np.abs(parts[0] * parts[1]) + 1e-20)
    again = masked(denoiser, np.abs(parts[1]) ** 2 + 1e-3 * power)
    spatial = np.clip(spatial, -12, 12) / np.array([2, 2, 3, 4], np.float32)[:, None, None]
    return np.concatenate([[2 * mask - 1, 2 * again - 1, agreement, spatial[1] - spatial[0]], levels, spatial]), parts


def mixes(weights: Weights, cues: Array) -> Array:
    """Frames x bins x 3: the weight of each part."""
    own = jax.nn.relu(dense(weights, "cue", cues.transpose(1, 2, 0)))
    bands = (own[..., :SHARED].transpose(0, 2, 1) @ (SPREAD.T / WIDTHS)).reshape(len(own), -1)
    state = gains.remembered(weights, jax.nn.relu(dense(weights, "input", bands)))
    hints = (dense(weights, "hints", state).reshape(-1, HINTS, BANDS) @ SPREAD).transpose(0, 2, 1)
    beside, earlier = own[..., SHARED : 2 * SHARED], own[..., 2 * SHARED :]
    near = [shifted(beside, -1, 1) + shifted(beside, 1, 1), jnp.pad(earlier, ((1, 0), (0, 0), (0, 0)))[:-1]]
    out = dense(weights, "mix", jax.nn.relu(dense(weights, "cell", jnp.concatenate([own, *near, hints], 2))))
    gain = jax.nn.sigmoid(out[..., 0] + 2 * cues[0] + hints[..., 0])
    return gain[..., None] * jnp.stack([1 - out[..., 1] - out[..., 2], out[..., 1], out[..., 2]], 2)
