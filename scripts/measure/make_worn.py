"""Write clips of microphones on a head, which are calibrated with no reverberation and worn in the rooms of lifelike.py.

    python -m scripts.measure.make_worn OUT [--devices aid3 bud3 glasses4] [--clips 100] [--homes 4] [--seed 0]

OUT/<device>/home_N/responses.npy                    taps x 72 x channels, every 5 degrees
OUT/<device>/home_N/<condition>/clip_NNN.wav, labels.csv

The head is a rigid sphere (Rayleigh's series; Duda and Martens, 1998). Since its calibration, the device has slipped by a
few degrees, and its gains have drifted by 0.5 dB. Tune on `--split train`.
"""

import numpy as np
from scipy import fft
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from .lifelike import SEATED, Bare, Rng, Room, looking, phasors, streams, unit_vector
from .make_meetings import arguments
from .make_rooms import SPEED_OF_SOUND, recordings
from .make_scenes import RATE, at_snr, excerpt, write_wav

RADIUS = 0.0875
# Each microphone's azimuth and elevation on the head. Five degrees are 7.6 mm.
DEVICES = {
    "aid3": [(95, 12), (100, 11), (105, 9)],
    "bud3": [(84, -4), (97, -4), (91, -16)],
    "glasses4": [(35, 10), (85, 10), (-35, 10), (-85, 10)],
}
# The SNR of babble from all round the room.
CONDITIONS = {"quiet": 30, "babble": 8}
ORDERS, TAPS = np.arange(30)[:, None], 128


def on_sphere() -> np.ndarray:
    """Impulse responses at 0 to 180 degrees from a plane wave."""
    ka = np.maximum(2 * np.pi * fft.rfftfreq(TAPS, 1 / RATE) * RADIUS / SPEED_OF_SOUND, 1e-3)
    slope = spherical_jn(ORDERS, ka, True) + 1j * spherical_yn(ORDERS, ka, True)
    terms = (-1j) ** (ORDERS - 1) * (2 * ORDERS + 1) / slope / ka**2
    spectra = eval_legendre(ORDERS.T, np.cos(np.radians(np.arange(181)))[:, None]) @ terms
    roll_off = np.clip(12 * (1 - np.linspace(0, 1, len(ka))), 0, 1)
    return fft.irfft(spectra.conj() * roll_off * phasors(np.array(32 / RATE), TAPS))


class Worn(Bare):
    """`rng` makes it slip and drift."""

    def __init__(self, name: str, rng: Rng | None = None) -> None:
        self.on_table, self.responses, self.normals = False, on_sphere(), unit_vector(*np.transpose(DEVICES[name]))
        self.gains = np.ones((len(self.normals), 1))
        if rng:
            self.normals = Rotation.from_rotvec(rng.normal(0, 3, 3), degrees=True).apply(self.normals)
            self.gains = 10 ** (rng.normal(0, 0.5, self.gains.shape) / 20)

    def spectra(self, azimuth: np.ndarray, elevation: np.ndarray, taps: int) -> np.ndarray:
        degrees = np.degrees(np.arccos(np.clip(unit_vector(azimuth, elevation) @ self.normals.T, -1, 1)))
        below, share = np.minimum(degrees.astype(int), 179), degrees[..., None] % 1
        return self.gains * fft.rfft((1 - share) * self.responses[below] + share * self.responses[below + 1], taps)


def clip(rng: Rng, room: Room, speakers: list[np.ndarray], babble: np.ndarray, snr: float) -> tuple[np.ndarray, float]:
    mouth = room.spot(rng.uniform(0, 360), rng.uniform(1, 2.5), rng.uniform(SEATED[0], 1.6))
    voice = excerpt(rng, speakers[rng.integers(len(speakers))], 3 * RATE)
    heard = room.hear(voice, (mouth, looking(room, mouth, rng.uniform(-45, 45))))[:, : len(voice)]
    start = rng.integers(babble.shape[1] - len(voice))
    noise = at_snr(babble[:, start : start + len(voice)], heard, snr) + at_snr(rng.standard_normal(heard.shape), heard, 35)
    return (heard + noise).T, room.direction(mouth)[0]


def main() -> None:
    parser = arguments(__doc__, CONDITIONS, list(DEVICES))
    parser.add_argument("--clips", type=int, default=100)
    args = parser.parse_args()
    speakers = recordings(args.data, args.split)[0]
    for name, home in ((name, home) for name in args.devices for home in range(args.homes)):
        folder, rng = args.out / name / f"home_{home}", streams(args.seed, "worn", home)("all")
        room = Room(rng, Worn(name, rng))
        folder.mkdir(parents=True, exist_ok=True)
        np.save(
            folder / "responses.npy", fft.irfft(Worn(name).spectra(np.arange(0, 360, 5), np.zeros(72), TAPS)).transpose(2, 0, 1)
        )
        others = [excerpt(rng, speakers[index], 6 * RATE) for index in rng.integers(len(speakers), size=12)]
        babble = np.sum(
            [room.hear(voice / voice.std(), (room.spot(30 * at, 4, 1.2), None)) for at, voice in enumerate(others)], 0
        )
        for condition in args.conditions:
            rows = ["file,angle"]
            for index in range(args.clips // args.homes):
                heard, angle = clip(rng, room, speakers, babble[:, RATE : 6 * RATE], CONDITIONS[condition])
                write_wav(folder / condition / f"clip_{index:03d}.wav", 0.5 * heard / np.abs(heard).max())
                rows.append(f"clip_{index:03d}.wav,{angle:.1f}")
            (folder / condition / "labels.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
