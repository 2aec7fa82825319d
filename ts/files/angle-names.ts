// A flat folder of takes, named as people and their programs name them.
import { parse } from "node:path";
import { refuseRepeats } from "../core/angles";
import { DataError } from "../core/errors";
import type { AngleFiles } from "./angle-folders";

const NUMBER = String.raw`(\d+(?:[.,]\d+)?)`;
const UNIT = String.raw`[_ ]?(?:°|deg(?:rees?)?)(?![a-z])`;
const AFTER_WORD = new RegExp(String.raw`(?<![a-z])(angle|azimuth|azim?|az|deg)([_ =+-]*)${NUMBER}(?![\d.,])`, "g");
const BEFORE_UNIT = new RegExp(String.raw`([a-z]*)([_ =+-]*)(?<![\d.,])${NUMBER}${UNIT}`, "g");
const BARE = new RegExp(String.raw`^()([+-]?)${NUMBER}$`, "g");
const RENAME = "Name each take by its angle alone, as 30.wav, 30deg.wav or az_-30.wav";

interface Spelling {
  path: string;
  word: string;
  /** What stands between the word and the digits. */
  joint: string;
  degrees: number;
  bare: boolean;
}

function spellingOf(path: string): Spelling {
  const name = parse(path).name.trim().toLowerCase().replaceAll("−", "-");
  const found = [AFTER_WORD, BEFORE_UNIT, BARE].map((form) => [...name.matchAll(form)]).find((all) => all.length > 0);
  const [, word = "", joint = "", digits = ""] = found?.length === 1 ? found[0]! : [];
  const degrees = digits === "" ? NaN : Number(digits.replace(",", "."));
  // "take_1_30deg" has a plain angle, but "10-20deg" has not.
  const isRange = word === "" && joint === "-" && !name.startsWith("-");
  if (!(degrees <= 360) || isRange)
    throw new DataError(`${path} has an ambiguous name: it does not say plainly which angle it is. ${RENAME}`);
  return { path, word, joint, degrees, bare: name.search(BARE) === 0 };
}

/** In "az-30" the dash is a sign if "az30" stands beside it, and else only parts the word from the number. */
function isNegative(spelling: Spelling, all: readonly Spelling[]): boolean {
  if (spelling.joint !== "-" || spelling.word === "" || spelling.degrees === 0) return spelling.joint.endsWith("-");
  const others = all.filter(({ word, joint }) => word === spelling.word && !joint.startsWith("-"));
  const parted = others.find(({ joint }) => joint !== "" && joint !== "+");
  if (parted)
    throw new DataError(
      `${spelling.path} has an ambiguous name: beside ${parted.path}, it could mean ${spelling.degrees}° or -${spelling.degrees}°. ${RENAME}`,
    );
  return others.length > 0;
}

/** By rising angle. */
export function anglesOfTakes(root: string, paths: readonly string[]): AngleFiles[] {
  const spellings = paths.map(spellingOf);
  const found = spellings
    .map((spelling) => ({
      angle: (isNegative(spelling, spellings) ? -1 : 1) * spelling.degrees + 0,
      path: spelling.path,
      files: [spelling.path],
    }))
    .toSorted((a, b) => a.angle - b.angle);
  refuseRepeats(
    found.map(({ angle }) => angle),
    (first, second) => `${found[first]!.path} and ${found[second]!.path} are the same angle; remove or rename one`,
  );
  // A recorder's count may have gaps, where takes were deleted.
  const isCount = found.every(({ angle }) => Number.isInteger(angle) && angle >= 0) && found.length < 180;
  const span = found.at(-1)!.angle - found[0]!.angle;
  if (spellings.every(({ bare }) => bare) && isCount && span < 1.5 * (found.length - 1))
    throw new DataError(
      `${root} has ambiguous names: ${found[0]!.angle} to ${found.at(-1)!.angle} may count the takes, and be no angles. Name each by its angle, as 30deg.wav`,
    );
  return found;
}
