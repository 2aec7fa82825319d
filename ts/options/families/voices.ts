// Options of enhance, extend, quality, score and segment.
import type { AudioInput } from "../../core/data";
import { family } from "../family";
import { choice, integer, number, path, pathOr, toggle } from "../kinds";

export const VOICES = family(
  "Cleaning and rating voices",
  {
    method: choice("how to clean", ["combined", "nmf", "rnnoise"]),
    beam: choice("how several channels are combined", ["mvdr", "delay-and-sum"]),
    noise: pathOr<Exclude<AudioInput, string>>(
      "noise alone: the device's own, which is then no source; a sample for enhance; a file or a folder for simulate",
      "samples",
      "path",
    ),
    loudness: number("set the output's integrated loudness", -70, 0, "lufs"),
    noisy: pathOr<Exclude<AudioInput, string>>(
      "the unprocessed input: for score, to report the gain over it; for enhance, to give back what another tool need not have cleaned",
      "samples",
      "path",
    ),
    chime: path("also write CHiME-7 UDASE's table"),
    chimeSubset: path(
      "the subset column of that table (default: as eval/1 where the folders say so, else the reference's folder)",
      "name",
    ),
    model: path(
      "a model from train-network, instead of the one that ships; for quality, also DNSMOS's sig_bak_ovr.onnx",
    ),
    limit: number("turn noise down by at most this much", 0, 100, "db"),
    dereverb: toggle("also remove reverberation later than 50 ms; for train-network, learn to"),
    gate: toggle("let what needs no cleaning pass as it is (default: with the combined method, unless it is aimed)"),
    stride: number("seconds from one segment of 3 s to the next", 0.1, 3600, "s"),
    rate: integer("the output's rate (default: the input's, and at least 16000)", 8000, 192_000, "hz"),
    chimeNames: toggle(
      "as CHiME-7 UDASE asks: <id>_mix becomes <id>_output, and its _speech and _noise are passed over",
    ),
    length: number("aim for pieces of this many seconds", 1, 86_400, "s"),
  },
  {
    method: "combined",
    beam: "mvdr",
    stride: 3,
    length: 60,
  },
);
