"""The response estimator: from a recording to an estimate of the device's log response, and that estimate's covariance.

It only sees how each band changes over time, never the spectrum's shape, so a filter on its input moves its
estimate by exactly that filter. That is why one set of weights serves every device. It looks two frames ahead and no
further, so a stream passes through it once. `crates/speech/src/estimator` runs the same network.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .layers import Array, Weights, convolve, convolve_at, dense, shifted
from .spectra import BINS, BLUR

BANDS, KNOTS, KERNELS = 32, 17, 4
# The first heads pool the onset spectra, and the last one the background of the whole clip.
HEADS, ONSET_HEADS = 7, 2
# The lowest bins are features one by one, since harmonics tell a voice from a clatter.
FINE_BINS = 32
# The frames that each convolution over time reads, and the dilation of each one over frequency.
OFFSETS, DILATIONS = ((-1, 0, 1), (-3, 0, 1), (-18, -9, 0)), (1, 3, 8)
# Frames after which a second output tells more surely whether a frame held speech.
SETTLED = 8
# Frames that a stream's step adds.
STEP = 16
BELOW = np.clip(2 * np.arange(KNOTS) - 1, 0, BANDS - 1)
ABOVE = np.clip(2 * np.arange(KNOTS), 0, BANDS - 1)
# Knots x bins.
BLEND = np.maximum(1 - np.abs((np.arange(BINS) + 0.5) / 8 - np.arange(KNOTS)[:, None]), 0).astype(np.float32)
# The initial log standard deviation of the bins' own noise, of each kernel, and of the other directions' responses.
SPREAD_OFFSETS = np.array([-1.4, -1, -0.7, -0.3, 0.3, -0.6], np.float32)


class Sound(NamedTuple):
    """Frames x bins, and for `rises` frames x bands. See `spectra.py`."""

    power: Array
    onset_power: Array
    rises: Array


class Attention(NamedTuple):
    # Heads x knots x frames, knots x frames, and channels x frames.
    logits: Array
    level: Array
    context: Array


class Background(NamedTuple):
    # Bins x 1, as `pool` gives them, and the mean of the context.
    means: Array
    concentration: Array
    context: Array


class Estimate(NamedTuple):
    response: Array
    # The standard deviations of `SPREAD_OFFSETS`: (2 + kernels) x bins.
    spreads: Array
    # For each bin, the power of reverberation and noise, relative to the mean direction's direct sound.
    diffuse_share: Array
    # The log odds that the span has one direction, and a factor on its log-likelihoods.
    clarity: Array
    sharpness: Array


def at_knots(bands: Array) -> Array:
    return (bands[..., BELOW] + bands[..., ABOVE]) / 2


def means_so_far(values: Array, live: Array) -> Array:
    """For each frame, the mean of the clip. A `live` frame gets that of the stream up to the end of its step."""
    frames = np.arange(len(values))
    heard = jnp.where(live, frames < frames[::STEP, None] + STEP, True).astype(jnp.float32)
    means = jnp.concatenate([heard @ values / heard.sum(1, keepdims=True), heard.sum(1, keepdims=True)], 1)
    return jnp.repeat(means, STEP, 0)[: len(values)]


def attend(weights: Weights, sound: Sound, usable: Array, live: Array) -> tuple[Attention, Array]:
    """Also frames x 3 logits: of speech, of speech as it is known `SETTLED` frames later, and of two talkers at once."""
    heard, bands = usable.reshape(BANDS, 4).min(1), sound.power.reshape(-1, BANDS, 4).mean(2)
    level, fine = jnp.log(bands), jnp.log(sound.power[:, :FINE_BINS])
    means = means_so_far(jnp.concatenate([level, 1 / bands, bands, fine], 1), live)
    usual, inverse, linear, usual_fine, count = jnp.split(means, BANDS * np.arange(1, 5), 1)
    x, floor, peak = ((log - usual) * heard / 3 for log in (level, -jnp.log(inverse), jnp.log(linear)))
    fine = (fine - usual_fine - 3 * jnp.repeat(x[:, : FINE_BINS // 4], 4, 1)) * jnp.repeat(heard[: FINE_BINS // 4], 4)
    rise = at_knots(sound.rises * heard)
    context = jax.nn.relu(dense(weights, "frame0", jnp.concatenate([x, x - floor, fine / 2, rise / 2, 3 * count**-0.5], 1)))
    for index, offsets in enumerate(OFFSETS):
        context += jax.nn.relu(convolve_at(weights, f"frame{index + 1}", context, offsets))
    prompt, settled, overlap = dense(weights, "activity", context).T
    # From here on frames are the last axis, which is far quicker to train.
    knot, rise = at_knots(x).T, rise.T
    sides = (shifted(knot, -1) + shifted(knot, 1)) / 2
    inputs = [x.T[BELOW], x.T[ABOVE], *(shifted(knot, by, 1) for by in (-6, -3, -2, -1, 1, 2)), sides]
    inputs += [at_knots(floor).T, at_knots(peak).T, *(shifted(rise, by, 1) / 2 for by in (-1, 0, 1))]
    stacked = jnp.concatenate([jnp.stack(inputs), dense(weights, "hint", context).T.reshape(2, KNOTS, -1)]).reshape(16, -1)
    shared = weights["knot"].T[:, :, None] + dense(weights, "shared", context).T[:, None]
    hidden = jax.nn.relu(weights["attention"].T @ stacked + shared.reshape(len(shared), -1))
    logits = (weights["heads"].T @ hidden).reshape(HEADS, KNOTS, -1)
    logits += 3 * knot * weights["loudness"][:, None, None] + rise * weights["steepness"][:, None, None]
    return Attention(logits, 3 * knot, context.T), jnp.stack([prompt, shifted(settled, SETTLED), overlap], 1)


def pool(logits: Array, level: Array, power: Array) -> tuple[Array, Array]:
    """Bins x heads: each head's log mean spectrum, and the log of how few frames carry it."""
    shares = jax.nn.softmax(logits, -1)
    sums = (shares.reshape(-1, len(power)) @ power).reshape(len(shares), KNOTS, BINS)
    carried = shares * jnp.exp(level)
    return jnp.log((sums * BLEND).sum(1)).T, (jnp.log((carried**2).sum(-1) / carried.sum(-1) ** 2) @ BLEND).T


def background_of(attention: Attention, sound: Sound) -> Background:
    pooled = pool(jax.lax.stop_gradient(attention.logits[-1:]), attention.level, sound.power)
    return Background(*pooled, attention.context.mean(1))


def estimate(
    weights: Weights, attention: Attention, sound: Sound, background: Background, span: Array, usable: Array
) -> Estimate:
    """From the frames where `span` is true."""
    logits = jnp.where(span, attention.logits, -1e4)
    onset = pool(logits[:ONSET_HEADS], attention.level, sound.onset_power)
    whole = pool(logits[ONSET_HEADS:-1], attention.level, sound.power)
    means, concentration = (jnp.concatenate(parts, 1) for parts in zip(onset, whole, background[:2]))
    centre = means[:, ONSET_HEADS:-1].mean(1)
    # Onsets are compared with a centre that is as blurred as they are, or their difference would show the spectrum's shape.
    blurred = jnp.log(jnp.exp(centre) @ BLUR)
    contrast = (means - jnp.where(np.arange(HEADS) < ONSET_HEADS, blurred[:, None], centre[:, None])) * usable[:, None]
    length = jnp.full((BINS, 1), jnp.log(span.sum()) / 2 - 2)
    x = jnp.concatenate([contrast / 2, (concentration / 2 + 1) * usable[:, None], usable[:, None], length], 1)
    overall = dense(weights, "clip", jnp.concatenate([background.context, attention.context @ span / span.sum()]))
    hidden = jax.nn.relu(convolve(weights, "bin0", x, 1) + weights["position"] + overall)
    for index, step in enumerate(DILATIONS):
        summary = dense(weights, "summary", hidden.mean(0)) if index == 1 else 0
        hidden += jax.nn.relu(convolve(weights, f"bin{index + 1}", hidden, step) + summary)
    out, (clarity, sharpness) = dense(weights, "out", hidden), dense(weights, "overall", hidden.mean(0))
    return Estimate(
        response=centre - weights["speech"] + out[:, 0] + (out[:, 3 + KERNELS : -1] * contrast).sum(1),
        spreads=jnp.exp(jnp.clip(out[:, 1 : 3 + KERNELS] + SPREAD_OFFSETS, -3, 2.5)).T,
        diffuse_share=jnp.exp(jnp.clip(2 * out[:, -1] - 1.5, -6, 3)),
        clarity=clarity + 1.5,
        sharpness=jnp.exp(jnp.clip(sharpness / 2, -2, 1)),
    )
