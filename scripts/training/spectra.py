"""The listener's view of a signal. `crates/localize/src/listener/frames.rs` computes the same."""

import numpy as np
from scipy import fft
from scipy.signal import get_window

WINDOW = get_window("hann", 512).astype(np.float32)
HOP = 256
BINS = 128
# Shares of diffuse echo, relative to the mean direction's power, that are tried for each direction.
ECHO_SHARES = np.array([0.002, 0.08, 0.4, 1.6], np.float32)


def stft(samples: np.ndarray) -> np.ndarray:
    return fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, len(WINDOW))[::HOP] * WINDOW)


def pooled(power: np.ndarray) -> np.ndarray:
    """257 bins to 128, centred on the odd ones."""
    return 0.5 * power[..., 1::2] + 0.25 * (power[..., 0:-1:2] + power[..., 2::2])


def frames(spectrum: np.ndarray) -> np.ndarray:
    return pooled(spectrum.real**2 + spectrum.imag**2)


def response_power(responses: np.ndarray) -> np.ndarray:
    """What `frames` measures on average for white noise through each response."""
    lags = fft.irfft(np.abs(fft.rfft(responses, 2 * max(responses.shape[-1], 512))) ** 2)[..., :512]
    lags = lags * np.correlate(WINDOW, WINDOW, "full")[511:] / (WINDOW @ WINDOW)
    return pooled(np.maximum(2 * fft.rfft(lags).real - lags[..., :1], 1e-12))
