"""Made-up bodies on a table, with their responses from every azimuth and elevation, by solving the wave equation.

    python -m scripts.measure.bodies heap|flat OUT.npy [--seed 0]  elevations (0 to 90 by 2.5 degrees) x 360 azimuths x 256 taps
    python -m scripts.measure.bodies check                         a bare microphone over the table, against the closed form

A pulse leaves the microphone, and by reciprocity what goes out in a direction is what would come in from it. The grid
is staggered, in cells of 4 mm. Kirchhoff's integral over a box round the body gives the far
field. The table is rigid and has no edge, and the bricks are rigid. It needs numba, and about 25 s a body.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
from scipy import fft

from ..body import layout
from .make_scenes import RATE

Rng = np.random.Generator
Cell = tuple[int, int, int]
SPEED_OF_SOUND = 343
CELL = 0.004
WIDTH, HEIGHT = 64, 40
GAP, ABSORBER = 6, 24
STEPS_A_SAMPLE = 10
TAPS = 256
ELEVATION_STEP = 2.5
ELEVATIONS = np.arange(0, 91, ELEVATION_STEP)


def heap(rng: Rng) -> tuple[np.ndarray, Cell]:
    """Ten towers and walls, 4 to 14 cm high, on a plate of 25 cm. Gives the solid cells and the microphone's."""
    solid = np.zeros((WIDTH, WIDTH, HEIGHT), bool)
    for _ in range(10):
        size = rng.permutation([rng.integers(4, 24), rng.integers(2, 9)])
        x, y = rng.integers(WIDTH - size)
        solid[x : x + size[0], y : y + size[1], : rng.integers(10, 36)] = True
    middle = WIDTH // 2
    solid[middle - 5 : middle + 5, middle - 5 : middle + 5] = False
    return solid, (middle, middle, rng.integers(1, 6))


def flat(rng: Rng) -> tuple[np.ndarray, Cell]:
    """Fourteen walls, 2 cm high, under a lid as wide as the plate. The microphone lies on the plate."""
    solid, gap, middle = np.zeros((WIDTH, WIDTH, HEIGHT), bool), 5, WIDTH // 2
    for _ in range(14):
        size = rng.permutation([rng.integers(4, 24), rng.integers(2, 5)])
        x, y = rng.integers(WIDTH - size)
        solid[x : x + size[0], y : y + size[1], :gap] = True
    solid[middle - 3 : middle + 3, middle - 3 : middle + 3] = False
    solid[:, :, gap] = True
    return solid, (middle, middle, 0)


def bricks(_: Rng) -> tuple[np.ndarray, Cell]:
    """The manual's body, which is the same in every home."""
    return layout.solid(layout.load())


SHAPES = {"heap": heap, "flat": flat, "bricks": bricks}


@numba.njit(fastmath=True)
def advance(pressure: np.ndarray, velocity: np.ndarray, air: np.ndarray, keep: np.ndarray, courant: np.float32) -> None:
    """One step. Velocity `[axis, i, j, k]` lies between that cell and the next one along the axis."""
    p, (u, v, w) = pressure, (velocity[0], velocity[1], velocity[2])
    for i in range(1, p.shape[0] - 1):
        for j in range(1, p.shape[1] - 1):
            for k in range(1, p.shape[2] - 1):
                here, push = p[i, j, k], courant * air[i, j, k]
                u[i, j, k] = keep[i, j, k] * (u[i, j, k] - push * air[i + 1, j, k] * (p[i + 1, j, k] - here))
                v[i, j, k] = keep[i, j, k] * (v[i, j, k] - push * air[i, j + 1, k] * (p[i, j + 1, k] - here))
                w[i, j, k] = keep[i, j, k] * (w[i, j, k] - push * air[i, j, k + 1] * (p[i, j, k + 1] - here))
            for k in range(1, p.shape[2] - 1):
                outflow = u[i, j, k] - u[i - 1, j, k] + v[i, j, k] - v[i, j - 1, k] + w[i, j, k] - w[i, j, k - 1]
                p[i, j, k] = keep[i, j, k] * (p[i, j, k] - courant * outflow)


def radiate(solid: np.ndarray, microphone: Cell) -> Iterator[tuple[int, int, list[np.ndarray], np.ndarray, np.ndarray]]:
    """The box's five faces, each as its normal, its cells' coordinates, and the spectra of pressure and its slope."""
    margin, low = GAP + ABSORBER, ABSORBER + 2
    air = np.pad(~solid, ((margin, margin), (margin, margin), (1, margin)), constant_values=True).astype(np.float32)
    air[:, :, 0] = 0
    places = [np.arange(size) for size in air.shape]
    depths = [np.maximum(ABSORBER - np.minimum(at, at[::-1]), 0) for at in places[:2]] + [
        np.maximum(ABSORBER - places[2][::-1], 0)
    ]
    keep = np.exp(-0.25 * sum(np.meshgrid(*((depth / ABSORBER) ** 2 for depth in depths), indexing="ij"))).astype(np.float32)
    source = tuple(np.add(microphone, (margin, margin, 1)))
    box = [(low, air.shape[0] - low), (low, air.shape[1] - low), (1, air.shape[2] - low)]
    faces = [(axis, side) for axis in range(3) for side in (0, 1) if (axis, side) != (2, 0)]
    cuts = [
        tuple(slice(box[a][side] - 1, box[a][side] + 1) if a == axis else slice(*box[a]) for a in range(3))
        for axis, side in faces
    ]

    time = (np.arange(TAPS * STEPS_A_SAMPLE) - 60) / 6
    pulse = -time * np.exp(-(time**2) / 2)
    pressure, velocity, heard = np.zeros_like(air), np.zeros((3, *air.shape), np.float32), []
    for step, push in enumerate(pulse):
        advance(pressure, velocity, air, keep, np.float32(SPEED_OF_SOUND / (RATE * STEPS_A_SAMPLE * CELL)))
        pressure[source] += push
        if step % (STEPS_A_SAMPLE // 2) == 0:
            heard.append([pressure[cut].copy() for cut in cuts])

    bins = TAPS // 2 + 1
    emitted = fft.rfft(np.gradient(pulse)[:: STEPS_A_SAMPLE // 2])[:bins] + 1e-9
    fade = np.minimum(1, np.linspace(4, 0, len(heard)))[:, None, None, None]
    for index, (axis, side) in enumerate(faces):
        pair = fft.rfft(np.stack([at[index] for at in heard]) * fade, axis=0)[:bins] / emitted[:, None, None, None]
        before, after = np.moveaxis(pair, axis + 1, 0)
        cells = [np.array([box[a][side] - 0.5]) if a == axis else np.arange(*box[a]) for a in range(3)]
        metres = [CELL * (at - origin) for at, origin in zip(cells, (source[0], source[1], 0.5))]
        yield (
            axis,
            2 * side - 1,
            metres,
            ((before + after) / 2).astype(np.complex64),
            ((after - before) / CELL).astype(np.complex64),
        )


def responses(solid: np.ndarray, microphone: Cell, elevations: np.ndarray = ELEVATIONS) -> np.ndarray:
    elevation, azimuth = (np.radians(grid).ravel() for grid in np.meshgrid(elevations, np.arange(360), indexing="ij"))
    towards = np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)])
    wavenumbers = 2 * np.pi * fft.rfftfreq(TAPS, 1 / RATE) / SPEED_OF_SOUND
    far = np.zeros((len(wavenumbers), len(azimuth)), complex)
    for axis, outward, metres, pressure, slope in radiate(solid, microphone):
        first, second = (a for a in range(3) if a != axis)
        for index, k in enumerate(wavenumbers):
            angles = [np.outer(k * towards[a], metres[a]).astype(np.float32) for a in range(3)]
            phases = [np.cos(angle) + 1j * np.sin(angle) for angle in angles]
            # The table mirrors every cell, which turns the vertical phase into a cosine, and its slope into a sine.
            across = 2j * phases[2].imag if axis == 2 else phases[axis]
            phases[2] = 2 * phases[2].real
            summed = [((phases[first] @ field[index]) * phases[second]).sum(1) for field in (pressure, slope)]
            far[index] += outward * (1j * k * towards[axis] * across[:, 0] * summed[0] - phases[axis][:, 0] * summed[1])
    # The grid's absorber is too thin for the lowest bins, where a body changes nothing.
    far[:4] = far[4].mean()
    taps = np.roll(fft.irfft(far.T), 8, axis=1).reshape(len(elevations), 360, TAPS)
    return (taps / np.sqrt((taps**2).sum(2).mean())).astype(np.float32)


def check() -> None:
    height, elevations = 9, np.array([0, 20, 45, 90])
    found = np.abs(fft.rfft(responses(np.zeros((WIDTH, WIDTH, HEIGHT), bool), (32, 32, height), elevations)))[:, :, 16:120]
    wavenumbers = 2 * np.pi * fft.rfftfreq(TAPS, 1 / RATE)[16:120] / SPEED_OF_SOUND
    exact = np.abs(np.cos(np.outer(np.sin(np.radians(elevations)) * (height + 0.5) * CELL, wavenumbers)))[:, None]
    found *= np.broadcast_to(exact, found.shape).sum() / found.sum()
    error = np.sqrt(((found - exact) ** 2).mean((1, 2))).round(3)
    print(f"rms error from 1 to 7.5 kHz, as a share of the peak, at {elevations} degrees: {error}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shape", choices=[*SHAPES, "check"])
    parser.add_argument("output", type=Path, nargs="?", default="body.npy")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.shape == "check":
        check()
    else:
        np.save(args.output, responses(*SHAPES[args.shape](np.random.default_rng(args.seed))))


if __name__ == "__main__":
    main()
