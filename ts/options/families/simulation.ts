// Options of simulate.
import { family } from "../family";
import { choice, integer, interval, MANY, number, numbers, path } from "../kinds";

export const SIMULATION = family(
  "Simulating",
  {
    speech: path("speech to play: a file or a folder (default: the synthesised voices that ship)", "path"),
    clips: integer("scenes to make", 1, MANY),
    talkers: integer("talkers in a scene", 1, 8),
    talkerAngles: numbers("angles that talkers may stand at (default: all measured ones)", -720, 720),
    seconds: number("length of a scene, or of a clip to train on", 0.1, 600, "s"),
    snr: interval("speech over noise in dB, or a range to draw from", -40, 120),
    noiseField: choice("where the noise comes from", ["diffuse", "directional"]),
    rt60: interval("reverberation time in seconds, or a range to draw from; 0 is none", 0, 5),
    directToEcho: number("direct-to-reverberant ratio", -40, 60, "db"),
    speed: number("degrees a second at which the first talker moves", -360, 360),
    calibrationStep: number("least spacing of the calibration set", 0.1, 180, "degrees"),
  },
  {
    clips: 100,
    talkers: 1,
    seconds: 3,
    snr: 30,
    noiseField: "diffuse",
    rt60: 0,
    directToEcho: 6,
    speed: 0,
    calibrationStep: 5,
  },
);
