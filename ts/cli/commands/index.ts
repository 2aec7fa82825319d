import type { Command } from "../command";
import { analyzeCommand } from "./analyze";
import { calibrateCommand } from "./calibrate";
import { demoCommand } from "./demo";
import { enhanceCommand } from "./enhance";
import { evaluateCommand } from "./evaluate";
import { extendCommand } from "./extend";
import { inspectCommand } from "./inspect";
import { localizeCommand } from "./localize";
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

export const COMMANDS: readonly Command[] = [
  demoCommand,
  serveCommand,
  signalCommand,
  calibrateCommand,
  trainCommand,
  localizeCommand,
  evaluateCommand,
  runCommand,
  sweepCommand,
  trackCommand,
  separateCommand,
  enhanceCommand,
  extendCommand,
  qualityCommand,
  scoreCommand,
  trainNetworkCommand,
  simulateCommand,
  segmentCommand,
  reconstructCommand,
  analyzeCommand,
  inspectCommand,
];
