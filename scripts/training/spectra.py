"""The response estimator's view of a signal. `crates/speech/src/estimator/frames.rs` computes the same."""

import numpy as np
from scipy import fft
from scipy.signal import get_window

WINDOW = get_window("hann", 512).astype(np.float32)
HOP = 256
BINS = 128
# Each frame also has four windows of 8 ms round its middle, in which a sound can be heard before its echo.
SHORT_WINDOW = get_window("hann", 128).astype(np.float32)
SHORTS = 4
SHORT_HOP = HOP // SHORTS
ONSET_BANDS = 32
# How strongly a frame's onset spectrum favours the short window that rises most.
ONSET_FOCUS = 2.0
ACROSS_BANDS = np.maximum(5 - np.abs(np.arange(ONSET_BANDS) - np.arange(ONSET_BANDS)[:, None]), 0).astype(np.float32)
ACROSS_BANDS /= ACROSS_BANDS.sum(0)
# Bins x bins: how much more a short window blurs a spectrum than a frame does, about a Gaussian of 1.37 bins.
BLUR = np.exp(-0.5 * ((np.arange(BINS) - np.arange(BINS)[:, None]) / 1.37) ** 2).astype(np.float32)
BLUR = BLUR * (BLUR > 1e-3) / (BLUR * (BLUR > 1e-3)).sum(0)
TO_BINS = np.stack([np.interp(np.arange(BINS) + 0.5, 2 * np.arange(1, 65), row) for row in np.eye(64)]).astype(np.float32)


def stft(samples: np.ndarray) -> np.ndarray:
    return fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, len(WINDOW))[::HOP] * WINDOW)


def pooled(power: np.ndarray) -> np.ndarray:
    """257 bins to 128, centred on the odd ones."""
    return 0.5 * power[..., 1::2] + 0.25 * (power[..., 0:-1:2] + power[..., 2::2])


def frames(spectrum: np.ndarray) -> np.ndarray:
    return pooled(spectrum.real**2 + spectrum.imag**2)


def onsets(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each frame, the power of its steepest onsets (frames x bins), and how steep those are (frames x bands)."""
    count = (len(samples) - len(WINDOW)) // HOP + 1
    windows = np.lib.stride_tricks.sliding_window_view(samples[96:], len(SHORT_WINDOW))[::SHORT_HOP][: SHORTS * count]
    spectrum = fft.rfft(windows * SHORT_WINDOW)[:, 1:]
    power = (SHORTS * (spectrum.real**2 + spectrum.imag**2) + 2e-8).reshape(-1, ONSET_BANDS, 2)
    bands = power[..., 0] + power[..., 1]
    earlier = np.concatenate([np.repeat(bands[:1], 4, 0), bands])
    # The window just before overlaps this one, so the three before that stand for the past.
    rise = np.log(3 * bands / (earlier[:-4] + earlier[1:-3] + earlier[2:-2])) @ ACROSS_BANDS
    weights = np.exp(ONSET_FOCUS * np.clip(rise, -8, 8)).reshape(count, SHORTS, ONSET_BANDS)
    total = weights.sum(1)
    mixed = (power.reshape(count, SHORTS, ONSET_BANDS, 2) * weights[..., None]).sum(1) / total[..., None]
    return mixed.reshape(count, -1) @ TO_BINS, np.log(total / SHORTS) / ONSET_FOCUS


def response_power(responses: np.ndarray) -> np.ndarray:
    """What `frames` measures on average for white noise through each response."""
    lags = fft.irfft(np.abs(fft.rfft(responses, 2 * max(responses.shape[-1], 512))) ** 2)[..., :512]
    lags = lags * np.correlate(WINDOW, WINDOW, "full")[511:] / (WINDOW @ WINDOW)
    return pooled(np.maximum(2 * fft.rfft(lags).real - lags[..., :1], 1e-12))
