"""What the response estimator is trained for: the direction of a whole clip, the directions of two talkers from a
clip's short spans, and voice activity. Each loss also returns pairs of a count and a sum, for the log."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax

from . import estimator, likelihood
from .estimator import Attention, Background, Sound
from .estimator_batches import SHORT, Batch, sound_of
from .layers import Array, Weights

# Frames between the starts of two spans.
SPAN_HOP = 16
# The weights of the three outputs of `attend`, of a mean span, and of the talkers' set.
ACTIVITY_WEIGHTS, SPAN_WEIGHT, SET_WEIGHT = np.array([1.5, 1.5, 1.0]), 2.0, 0.7
# The share of the loss that ignores the clarity. Without it, hard scenes would get no gradient.
UNHEDGED = 0.3


def heard(weights: Weights, scene: Batch) -> tuple[Attention, Sound, Background, Array]:
    sound = sound_of(scene)
    attention, activity = estimator.attend(weights, sound, scene["usable"], scene["live"])
    truth = jnp.stack([scene["talking"], scene["talking"], scene["overlap"]], 1)
    return (
        attention,
        sound,
        estimator.background_of(attention, sound),
        optax.sigmoid_binary_cross_entropy(activity, truth).mean(0),
    )


def scored(
    weights: Weights, scene: Batch, background: Background, span: Array, attention: Attention, sound: Sound
) -> tuple[Array, Array]:
    """Each direction's relative log-likelihood, and the span's clarity."""
    found, usable = estimator.estimate(weights, attention, sound, background, span, scene["usable"]), scene["usable"]
    errors, templates = likelihood.errors_of(weights, scene["responses"]), likelihood.templates(found, scene["responses"])
    distance = likelihood.distances(weights, errors, found, scene["changed"], templates, usable)
    return likelihood.relative(likelihood.density(found, distance, usable)), found.clarity


def surprise(scene: Batch, scores: Array, clarity: Array, shares: Array, talks: Array) -> tuple[Array, Array]:
    """The loss, and the nats at the true direction. That is the talker's who is heard more in the span than in the rest
    of the clip. If either would do, the estimator would answer from the context, and the weaker one would get no spans."""
    shares = (shares / (scene["shares"].sum(0) + 1e-3) + 1e-3) ** 4
    true = jax.nn.logsumexp(scores[scene["directions"]], b=shares / shares.max())
    hedged, of_nobody = likelihood.hedged(true, clarity), 0.3 * likelihood.hedged(scores, clarity).mean()
    return -jnp.where(talks, UNHEDGED * true + (1 - UNHEDGED) * hedged, of_nobody), np.log(len(scores)) - hedged


def clip_loss(weights: Weights, scene: Batch) -> tuple[Array, Array]:
    (attention, sound, background, activity), span = heard(weights, scene), scene["long"]
    talks, alone = (scene["talking"] & span).any(), scene["directions"][0] == scene["directions"][1]
    loss, nats = surprise(scene, *scored(weights, scene, background, span, attention, sound), span @ scene["shares"], talks)
    whole = alone & talks & span.all()
    return loss * jnp.where(alone, 1, 0.4) + activity @ ACTIVITY_WEIGHTS, jnp.array(
        [whole, whole * nats, 1, activity[1], 1, activity[2]]
    )


def spans_loss(weights: Weights, scene: Batch) -> tuple[Array, Array]:
    (attention, sound, background, activity), span = heard(weights, scene), scene["short"]

    def cut(x: Array, axis: int = 0) -> Array:
        starts = range(0, x.shape[axis] - SHORT + 1, SPAN_HOP)
        return jnp.stack([jax.lax.slice_in_dim(x, start, start + SHORT, axis=axis) for start in starts])

    spans = Attention(*(cut(part, -1) for part in attention)), Sound(*map(cut, sound))
    scores, clarities = jax.vmap(partial(scored, weights, scene, background, span))(*spans)
    talks = (cut(scene["talking"]) & span).any(1)
    losses, nats = jax.vmap(partial(surprise, scene))(scores, clarities, span @ cut(scene["shares"]), talks)
    # Every pair of directions, each of which explains half of the spans. The diagonal is a lone talker.
    each, (first, second) = jnp.exp(likelihood.hedged(scores, clarities[:, None])) + 1e-4, scene["directions"]
    sets, lone = jnp.exp(weights["sets"][0]) * jnp.log((each[:, :, None] + each[:, None]) / 2).sum(0), np.eye(scores.shape[1])
    of_pair, two = jax.nn.logsumexp(sets - 1e4 * lone) - np.log(2) - sets[first, second], first != second
    sets += lone * (weights["sets"][1] + np.log(len(lone)))
    loss = SPAN_WEIGHT * losses.mean() + SET_WEIGHT * (jax.nn.logsumexp(sets) - sets[first, second]) * talks.any()
    return loss + activity @ ACTIVITY_WEIGHTS, jnp.array([talks.sum(), talks @ nats, two, two * of_pair])


def describe(totals: np.ndarray) -> str:
    return "clip {:.3f}, speech {:.3f}, overlap {:.3f}, span {:.3f}, pair {:.3f}".format(*totals[1::2] / totals[::2])
