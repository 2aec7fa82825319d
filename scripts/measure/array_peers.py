"""pyroomacoustics' localizers and separators, on samples x channels at 16 kHz."""

from functools import cache

import numpy as np
import pyroomacoustics as pra
from scipy.signal import istft, stft

RATE, N_FFT, BAND = 16000, 512, (300, 7000)
LOCALIZERS = ("SRP", "MUSIC", "NormMUSIC")
SEPARATORS = ("AuxIVA", "FastMNMF2")
# The window of our own `separate`.
LONG = {"nperseg": 2048, "noverlap": 1536}


@cache
def finder(method: str, microphones: tuple[tuple[float, ...], ...], sources: int) -> pra.doa.DOA:
    positions = np.array(microphones).T
    grid = np.radians(np.arange(360 if np.ptp(positions[1]) else 181))
    return pra.doa.algorithms[method](positions, RATE, N_FFT, num_src=sources, azimuth=grid)


def peer_angles(method: str, microphones: list[list[float]], samples: np.ndarray, sources: int) -> list[float]:
    own = finder(method, tuple(map(tuple, microphones)), sources)
    spectra = pra.transform.stft.analysis(samples, N_FFT, N_FFT // 2, win=pra.hann(N_FFT)).transpose(2, 1, 0)
    own.locate_sources(spectra, num_src=sources, freq_range=list(BAND))
    return list(np.degrees(own.azimuth_recon))


def peer_talkers(method: str, samples: np.ndarray) -> list[np.ndarray]:
    np.random.seed(0)
    spectra = stft(samples.T, **LONG)[2].transpose(2, 1, 0)
    parts = (pra.bss.auxiva if method == "AuxIVA" else pra.bss.fastmnmf2)(spectra, n_src=2, n_iter=50)
    return list(istft(parts.transpose(2, 1, 0), **LONG)[1][:, : len(samples)])
