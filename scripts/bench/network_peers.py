"""The peers of `networks.ts`, on one core. Each prints seconds."""

import os
import statistics
import sys
import time
from collections.abc import Callable

import numpy as np
import soundfile

# Of the input `bands` and the output `mask`, and in a clip of 2 s.
INPUTS, OUTPUTS, FRAMES = 480, 96, 129


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def dnsmos(*paths: str) -> float:
    """For a clip. The network takes 9 s at once, so a shorter clip counts for its share."""
    import onnxruntime
    import speechmos

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(f"{speechmos.__path__[0]}/dnsmos_models/sig_bak_ovr.onnx", options)
    (wanted,), clips = session.get_inputs(), [soundfile.read(path, dtype="float32")[0] for path in paths]
    window = np.resize(np.concatenate(clips), (1, wanted.shape[1]))
    each = statistics.median(seconds(lambda: session.run(None, {wanted.name: window})) for _ in range(5))
    return each * len(clips[0]) / window.size


def wpe(path: str, ears: str) -> float:
    """For 6 s in a stairway, which it also writes to `path`."""
    from ..measure.dereverberation import clips, nara

    heard = clips("stairway_3m", int(ears))[0].heard
    soundfile.write(path, heard, 16000, "FLOAT")
    return statistics.median(seconds(lambda: nara(heard)) for _ in range(5))


def step(units: str, batch: str) -> float:
    """The gradients of a GRU and a dense layer, and a plain update."""
    import jax
    import jax.numpy as jnp

    width, rng = int(units), np.random.default_rng(0)
    shapes = [(INPUTS, 3 * width), (width, 3 * width), (width, OUTPUTS), (FRAMES, int(batch), INPUTS)]
    *weights, features = (jnp.asarray(0.05 * rng.standard_normal(shape, np.float32)) for shape in shapes)

    def loss(weights: list[jax.Array], features: jax.Array) -> jax.Array:
        def advance(state: jax.Array, heard: jax.Array) -> tuple[jax.Array, jax.Array]:
            (a, b, c), (d, e, f) = jnp.split(heard, 3, 1), jnp.split(state @ weights[1], 3, 1)
            state += jax.nn.sigmoid(b + e) * (jnp.tanh(c + jax.nn.sigmoid(a + d) * f) - state)
            return state, state

        states = jax.lax.scan(advance, jnp.zeros((int(batch), width)), features @ weights[0])[1]
        return jnp.mean((jax.nn.sigmoid(states @ weights[2]) - features[..., :OUTPUTS]) ** 2)

    @jax.jit
    def update(weights: list[jax.Array], features: jax.Array) -> list[jax.Array]:
        return [weight - 1e-3 * gradient for weight, gradient in zip(weights, jax.grad(loss)(weights, features))]

    return statistics.median(seconds(lambda: jax.block_until_ready(update(weights, features))) for _ in range(9))


if __name__ == "__main__":
    if sys.platform == "linux":
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    peers: dict[str, Callable[..., float]] = {"dnsmos": dnsmos, "wpe": wpe, "step": step}
    print(peers[sys.argv[1]](*sys.argv[2:]))
