import type { Command } from "../command";
import { analyzeCommand } from "./analyze";
import { calibrateCommand } from "./calibrate";
import { demoCommand } from "./demo";
import { devicesCommand } from "./devices";
import { diarizeCommand } from "./diarize";
import { enhanceCommand } from "./enhance";
import { evaluateCommand } from "./evaluate";
import { extendCommand } from "./extend";
import { inspectCommand } from "./inspect";
import { localizeCommand } from "./localize";
import { predictCommand } from "./predict";
import { qualityCommand } from "./quality";
import { reconstructCommand } from "./reconstruct";
import { runCommand } from "./run";
import { scoreCommand } from "./score";
import { segmentCommand } from "./segment";
import { separateCommand } from "./separate";
import { serveCommand } from "./serve";
import { signalCommand } from "./signal";
import { simulateCommand } from "./simulate";
import { sweepCommand } from "./sweep";
import { trackCommand } from "./track";
import { trainCommand } from "./train";
import { trainNetworkCommand } from "./train-network";

/** By what a user wants to do, as the manual's pages are. */
export const GROUPS: Readonly<Record<string, readonly Command[]>> = {
  "Set up a device": [demoCommand, devicesCommand, serveCommand, signalCommand, calibrateCommand, analyzeCommand],
  "Find directions and speakers": [localizeCommand, trackCommand, diarizeCommand, evaluateCommand],
  "Separate, clean and judge voices": [separateCommand, enhanceCommand, extendCommand, qualityCommand, scoreCommand],
  "Make data and models": [
    simulateCommand,
    segmentCommand,
    trainNetworkCommand,
    predictCommand,
    trainCommand,
    reconstructCommand,
    inspectCommand,
  ],
  "Run experiments": [runCommand, sweepCommand],
};
