"""Chooses the layout, on simulated tables with the training voices, and writes chosen.json.

    NMF_LOCALIZER_DATA=… SPLIT=train python -m scripts.body.choose        about an hour; run it again to go on

Random layouts of several densities are tried, then variants of the best. The finalists meet in other homes, since the best
of many noisy scores is partly luck.
"""

import json
import shutil
from itertools import product

import numpy as np

from ..measure import bodies, homes, make_tables
from ..measure.common import DATA, SPLIT, WORK
from ..measure.make_rooms import recordings
from . import layout
from .layout import Wall

FOLDER = WORK / "layouts"
# Every layout finds nearly all seated talkers, so those do not tell them apart.
CONDITIONS = ["standing", "noisy", "two"]
WALL_COUNTS, SHORTEST_WALLS = (14, 20, 26, 32, 40, 48), (2, 2, 4, 6)
PARENTS, VARIANTS, FINALISTS = 3, 4, 4


def score(name: str, walls: list[Wall], seed: int, home_count: int, clips: int) -> float:
    """The per cent of clips that are right. Layouts of one seed hear the same scenes."""
    solved, scored, scenes = FOLDER / f"{name}.npy", FOLDER / f"{name}-{seed}.json", FOLDER / f"{name}-{seed}"
    if not scored.exists():
        if not solved.exists():
            np.save(solved, bodies.responses(*layout.solid(walls)))
        folders, sounds = [scenes / f"home_{home}" for home in range(home_count)], recordings(DATA, SPLIT)
        for home, folder in enumerate(folders):
            make_tables.write_home(folder, np.load(solved), seed, home, CONDITIONS, clips, sounds)
        tfs = [homes.calibrated(folder / "tf.npz", *homes.takes(folder)) for folder in folders]
        tallies = [homes.tally(zip((folder / condition for folder in folders), tfs)) for condition in CONDITIONS]
        scored.write_text(json.dumps([100 * tally.clips.mean() for tally in tallies]))
        shutil.rmtree(scenes)
    found = json.loads(scored.read_text())
    print(f"{name}, seed {seed}: {np.round(found, 1)} {np.mean(found):.1f}", flush=True)
    return float(np.mean(found))


def main() -> None:
    if SPLIT != "train":
        raise SystemExit("A layout is chosen on the training voices: set SPLIT=train")
    FOLDER.mkdir(parents=True, exist_ok=True)
    rng, layouts, scores = np.random.default_rng(1), {}, {}

    def enter(name: str, walls: list[Wall]) -> None:
        layouts[name], scores[name] = walls, score(name, walls, 1, 2, 40)

    def best(count: int) -> list[str]:
        return sorted(scores, key=lambda name: -scores[name])[:count]

    for number, (shortest, count) in enumerate(product(SHORTEST_WALLS, WALL_COUNTS)):
        count = count if shortest < 6 else 3 * count // 4 + 2
        enter(f"{number}-{count}-{shortest}", layout.filled(rng, [], count, shortest))
    for parent, variant in product(best(PARENTS), range(VARIANTS)):
        walls = layouts[parent]
        kept = [walls[index] for index in rng.permutation(len(walls))[len(walls) // 5 :]]
        while not layout.fits(kept):
            kept.pop()
        enter(f"{parent}-{variant}", layout.filled(rng, kept, len(walls), 2))
    winner = max(best(FINALISTS), key=lambda name: scores[name] + 2 * score(name, layouts[name], 2, 4, 40))
    print(f"Chosen: {winner}")
    layout.CHOSEN.write_text("[\n" + ",\n".join(f"  {list(wall)}" for wall in sorted(layouts[winner])) + "\n]\n")


if __name__ == "__main__":
    main()
