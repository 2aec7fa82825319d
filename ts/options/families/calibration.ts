// Options of signal, serve and calibrate.
import type { AudioInput } from "../../core/data";
import { family } from "../family";
import { choice, integer, interval, MANY, number, numbers, path, pathOr, toggle } from "../kinds";

export const CALIBRATION = family(
  "Calibrating",
  {
    step: number("degrees from one angle to the next", 1, 180, "degrees"),
    arc: interval("the first and the last angle (default: the whole circle from 0)", -360, 360),
    turnSeconds: number("time to turn the device between steps", 1, 60, "s"),
    dial: {
      ...path("also write a protractor to print, as .svg"),
      expects: "a path that ends in .svg",
      parse: (value: unknown) => (/\.svg$/i.test(String(value)) ? path("").parse(value) : undefined),
    },
    port: integer("the port on this machine; 0 takes a free one (default: 8440, or a free one)", 0, 65_535),
    reference: pathOr<Exclude<AudioInput, string>>(
      "the signal that was played: one file, or angle_* folders",
      "samples",
      "path",
    ),
    played: choice("what the recordings hold; noise covers sweeps", ["auto", "noise", "speech", "impulse"]),
    angles: numbers("angles of the columns of a bare array, as 0:360:5 or 0,90,180", -720, 720),
    ear: choice("the receiver of a SOFA file", ["left", "right"]),
    elevations: interval("the elevations of a SOFA file to use, both ends included (default: the level ring)", -90, 90),
    selfTest: toggle("test the calibration on simulated talkers"),
    nFilesPerAngle: { ...integer("use at most this many recordings of each angle", 1, MANY), flag: "filesPerAngle" },
  },
  {
    step: 10,
    turnSeconds: 2.5,
    played: "auto",
    ear: "left",
    selfTest: true,
  },
);
