// The takes and the trials of Check as one archive, which the command line can calibrate from and evaluate.
import { zipSync } from "fflate";
import { calibration } from "./calibration";
import { ask } from "./engine";
import { wavOf } from "./recorder";
import { takesInUse } from "./takes";

export interface Trial {
  angle: number;
  file: Blob;
}

const COMMANDS = `nmf-localizer calibrate takes --reference signals -o tf.npz
nmf-localizer evaluate trials/labels.csv --tf tf.npz
`;

export async function archiveOf(trials: readonly Trial[]): Promise<Blob> {
  const nameOf = (index: number): string => `trial_${String(index + 1).padStart(3, "0")}.wav`;
  const rows = trials.map(({ angle }, index) => `${nameOf(index)},${angle}\n`);
  const entries: [string, Blob][] = [
    ...trials.map(({ file }, index): [string, Blob] => [`trials/${nameOf(index)}`, file]),
    ["trials/labels.csv", new Blob(["file,angle\n", ...rows])],
  ];
  if (calibration.summary) entries.push(["tf.npz", await ask("tf.npz")]);
  for (const take of takesInUse()) {
    entries.push([`takes/elevation_${take.elevation}/take.wav`, wavOf(take)]);
    entries.push([`signals/elevation_${take.elevation}/signal.wav`, await ask("signal.wav", take.round)]);
  }
  const microphones = new Set(takesInUse().map(({ microphone }) => microphone?.label ?? "unknown"));
  const about = `${COMMANDS}\nMicrophone: ${[...microphones].join(", ") || "unknown"}\nBrowser: ${navigator.userAgent}\n`;
  entries.push(["README.txt", new Blob([about])]);
  const read = entries.map(async ([path, file]) => [path, new Uint8Array(await file.arrayBuffer())] as const);
  // Recordings hardly shrink, and trying would hold the page up.
  const zipped = zipSync(Object.fromEntries(await Promise.all(read)), { level: 0 });
  return new Blob([zipped as Uint8Array<ArrayBuffer>], { type: "application/zip" });
}
