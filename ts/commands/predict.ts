import { UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { rounded } from "../core/statistics";
import { perform } from "../core/task";
import { type Cell, csv } from "../files/csv";
import { Outputs, PendingFile } from "../files/output";
import { checked, required } from "../options/check";
import type { Options } from "../options/groups";

export interface Prediction {
  file: string;
  sequences: number;
  /** If the file has classes: the per cent of frames whose class is right. */
  accuracy?: number;
  /** If it has numbers as targets: the root of the mean squared error, with their standardization undone. */
  rmse?: number;
  output?: string;
}

const ROWS_AT_ONCE = 2000;

function shortest(value: number): number {
  return Number(value.toPrecision(7));
}

/** A header, and a row for each frame. One output stands for the second of two classes. */
function* rowsOf({ tags, frames, labels, outputs, classes }: Native.Predictions): Generator<Cell[]> {
  const width = outputs.length / frames.reduce((sum, count) => sum + count);
  const numbered = Array.from({ length: width }, (_, index) => `output${index + 1}`);
  yield [
    "sequence",
    "frame",
    ...(labels.length > 0 ? ["class", ...labels.slice(-width).map((label) => `p(${label})`)] : numbered),
  ];
  let row = 0;
  for (const [index, tag] of tags.entries())
    for (let frame = 0; frame < frames[index]!; frame++, row++) {
      const values = Array.from(outputs.subarray(row * width, (row + 1) * width), shortest);
      yield [tag, frame, ...(labels.length > 0 ? [labels[classes[row]!]] : []), ...values];
    }
}

function writeRows(path: string, rows: Iterable<Cell[]>): void {
  const [file, pending] = [new PendingFile(path), [] as Cell[][]];
  try {
    for (const row of rows) if (pending.push(row) === ROWS_AT_ONCE) file.append(csv(pending.splice(0)));
    file.append(csv(pending));
    file.commit();
  } finally {
    file.discard();
  }
}

/** Runs a model of `trainNetwork("sequence")` on one of CURRENNT's NetCDF files. `output` gets a row of CSV for each frame. */
export async function predict(file: string, options: Options<"predict">): Promise<Prediction> {
  const settings = checked("predict", options);
  const [model, { output }] = [required(settings, "model"), settings];
  if (typeof file !== "string") throw new UsageError("predict takes the path of a NetCDF file");
  new Outputs([file, model]).claimAll(output);
  const found = await perform(settings, (job) => native().predict(job, file, model));
  if (output) writeRows(output, rowsOf(found));
  return {
    file,
    sequences: found.tags.length,
    ...(found.accuracy !== undefined && { accuracy: rounded(found.accuracy, 2) }),
    ...(found.rmse !== undefined && { rmse: shortest(found.rmse) }),
    ...(output && { output }),
  };
}
