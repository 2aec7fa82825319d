"""A small recurrent network that gives each band of a 32 ms frame its gain, from that frame and the past alone.

`crates/enhance/src/learned.rs` runs the same network, and `noise.rs` the same tracker.
"""

import jax
import jax.numpy as jnp
import numpy as np

from .listener import Array, Weights, dense, shifted

# Single bins up to 1.5 kHz, where the harmonics are; then 16 bands of four bins, and 16 of nine.
WIDTHS = np.array([1] * 48 + [4] * 16 + [9] * 16)
BANDS, BINS, STATE, HINTS, CELL = len(WIDTHS), WIDTHS.sum(), 128, 3, 16
SPREAD = np.repeat(np.eye(BANDS, dtype=np.float32), WIDTHS, 1)
SPEECH_SNR, TRACKING_RATE, STARTING_FRAMES, LEVEL_FRAMES = 31.6, 0.05, 6, 200


def describe() -> dict[str, object]:
    """The model file's metadata."""
    return {
        "task": "gains",
        "features": {"bins": int(BINS), "bands": BANDS, "hints": HINTS, "levelFrames": LEVEL_FRAMES},
        "sizes": {"state": STATE, "cell": CELL},
        "madeBy": ["scripts.training.train_gains"],
        "trainedOn": ["speech/train", "noise/train"],
    }


def initial_weights(rng: np.random.Generator) -> Weights:
    layers = {
        "input": (2 * BANDS, STATE), "gates": (STATE, 3 * STATE), "recurrent": (STATE, 3 * STATE),
        "hints": (STATE, HINTS * BANDS), "cell": (9 + HINTS, CELL), "gain": (CELL, 1),
    }  # fmt: skip
    weights = {name: rng.normal(0, shape[0] ** -0.5, shape) for name, shape in layers.items()}
    weights |= {name + "_bias": np.zeros(shape[1]) for name, shape in layers.items()}
    return {name: jnp.asarray(value, jnp.float32) for name, value in weights.items()}


def tracked(power: Array) -> tuple[Array, Array]:
    """For each frame, the noise in each bin (Gerkmann and Hendriks, 2012) and the recent mean level."""

    def step(state: tuple[Array, ...], heard: Array) -> tuple[tuple[Array, ...], tuple[Array, Array]]:
        noise, presence, level, count = state
        starting = count <= STARTING_FRAMES
        speech = 1 / (1 + (1 + SPEECH_SNR) * jnp.exp(-heard / noise * SPEECH_SNR / (1 + SPEECH_SNR)))
        presence = jnp.where(starting, 0, presence + 0.1 * (speech - presence))
        speech = jnp.where(presence > 0.99, jnp.minimum(speech, 0.99), speech)
        noise += jnp.where(starting, 1 / count, TRACKING_RATE * (1 - speech)) * (heard - noise)
        level += (heard.mean() - level) / jnp.minimum(count, LEVEL_FRAMES)
        return (noise, presence, level, count + 1), (noise, level)

    return jax.lax.scan(step, (power[0], jnp.zeros(BINS), 0.0, 1.0), power)[1]


def remembered(weights: Weights, inputs: Array) -> Array:
    """A gated recurrent unit (Cho et al., 2014)."""

    def step(state: Array, gates: Array) -> tuple[Array, Array]:
        new, old = gates.reshape(3, STATE), dense(weights, "recurrent", state).reshape(3, STATE)
        update, reset = jax.nn.sigmoid(new[:2] + old[:2])
        state += update * (jnp.tanh(new[2] + reset * old[2]) - state)
        return state, state

    return jax.lax.scan(step, jnp.zeros(STATE), dense(weights, "gates", inputs))[1]


def gains(weights: Weights, power: Array) -> Array:
    """Frames x bins, from the power in the same shape."""
    noise, level = tracked(power)
    heard, floor = (jnp.log(x @ SPREAD.T / WIDTHS / level[:, None] + 1e-6) / 4 for x in (power, noise))
    heard, snr = heard + 1, heard - floor
    state = remembered(weights, jax.nn.relu(dense(weights, "input", jnp.concatenate([heard, snr], 1))))
    hints = dense(weights, "hints", state).reshape(-1, BANDS, HINTS)
    near = [shifted(snr.T, by).T for by in (-1, 0, 1)] + [shifted(heard.T, by).T for by in (-2, 0, 2)]
    cells = jnp.stack([*near, shifted(snr, -1), shifted(snr, -2), shifted(heard, -1)], 2)
    hidden = jax.nn.relu(dense(weights, "cell", jnp.concatenate([cells, hints], 2)))
    return jax.nn.sigmoid(dense(weights, "gain", hidden)[..., 0] + hints[..., 0]) @ SPREAD
