// Options of localize, track, diarize and separate.
import type { Dictionary, TransferFunctions } from "../../core/data";
import { family } from "../family";
import { choice, integer, number, numbers, path, pathOr, type Spec, toggle } from "../kinds";

const count = integer("", 1, 8);
const sources: Spec<number | "auto"> = {
  help: "how many talkers there are, or auto to count them: up to 3 in a clip, 4 at once for track, and 8 in all for diarize and separate",
  expects: `${count.expects}, or auto`,
  placeholder: "n|auto",
  parse: (value) => choice("", ["auto"]).parse(value) ?? count.parse(value),
};

/** Counter-clockwise from the first azimuth to the second, so `350:10` and `-10:10` are the same. */
type Sector = readonly [from: number, to: number];

const azimuth = number("", -720, 720).parse;
const ignore: Spec<string | Sector | readonly Sector[]> = {
  help: "report no source in these azimuths, counter-clockwise from the first to the second",
  expects: "two different azimuths such as 170:200, or a list such as 170:200,350:10",
  placeholder: "from:to",
  repeats: true,
  parse: (value) => {
    const listed: unknown[] = Array.isArray(value) && typeof value[0] !== "number" ? value : [value];
    const sectors = listed
      .flatMap((item) => (typeof item === "string" ? item.split(",").map((text) => text.split(":")) : [item]))
      .map((ends) => (Array.isArray(ends) && ends.length === 2 ? ends.map(azimuth) : []));
    const isSector = (ends: unknown[]): ends is [number, number] =>
      ends[0] !== undefined && ends[1] !== undefined && ends[0] !== ends[1];
    return sectors.every(isSector) ? sectors : undefined;
  },
};

export const LOCALIZATION = family(
  "Localizing, tracking and separating",
  {
    tf: pathOr<TransferFunctions>("the calibration (.npz, .pth, or a bare .npy)", "transfer functions"),
    usm: pathOr<Dictionary>("the speech dictionary (default: the one that ships)", "a dictionary"),
    sources,
    sourceType: choice(
      "what to find: any takes in claps, tones, animals and machines, and noise is one steady source",
      ["speech", "any", "noise"],
    ),
    ignore,
    scores: toggle("also give every direction's score"),
    solver: choice("(default: search, or penalized if lambdaGroup or gammaSparse is set)", ["search", "penalized"]),
    interval: number("seconds between lines", 0.02, 10, "s"),
    format: choice("for the command line: odas prints the JSON that ODAS's clients parse", ["odas"]),
    csv: path("also write a table"),
    labels: path("also write an Audacity label track"),
    angle: numbers("extract only the talkers at these known angles; for enhance, aim the beam at one", -720, 720),
    maxDelay: number("for the function gccPhat: the longest delay to look for", 0, 1, "s"),
  },
  {
    sourceType: "speech",
    interval: 0.25,
    maxDelay: 0.01,
  },
);
