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

export const LOCALIZATION = family(
  "Localizing, tracking and separating",
  {
    tf: pathOr<TransferFunctions>("the calibration (.npz, .pth, or a bare .npy)", "transfer functions"),
    usm: pathOr<Dictionary>("the speech dictionary (default: the one that ships)", "a dictionary"),
    sources,
    sourceType: choice("noise is one steady source, such as a fan or white noise", ["speech", "noise"]),
    scores: toggle("also give every direction's score"),
    solver: choice("(default: search, or penalized if lambdaGroup or gammaSparse is set)", ["search", "penalized"]),
    interval: number("seconds between lines", 0.02, 10, "s"),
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
