// What a run reads and writes: models, checkpoints and its history.
import { existsSync } from "node:fs";
import { DataError } from "../../core/errors";
import type { Epoch } from "../../core/results";
import type { Context } from "../../core/task";
import type { Trainer } from "../../core/training-addon";
import { csv } from "../../files/csv";
import { writeWhole } from "../../files/output";
import { asEntries, type Entries, isArray, readStored, type Stored, writeStored } from "../../files/stored";
import type { Job } from "./job";

export function networkIn<Network>(path: string, { metadata }: Stored, task: string): Network {
  const stored = metadata.task === "gate" ? "denoise" : metadata.task;
  if (stored !== task || asEntries(metadata.features).version !== 1 || !metadata.network)
    throw new DataError(`${path} is no model that this release's train-network ${task} wrote`);
  return metadata.network as Network;
}

/** Of a layer that has more columns than are needed, the first are taken: that turns a quality estimator into one of ratings. */
export function weightsIn(path: string, { entries }: Stored, trainer: Trainer): Float32Array {
  const weights = new Float32Array(trainer.state().length / 3);
  trainer.parameters().reduce((offset, { name, rows, columns }) => {
    const entry = entries[name];
    if (
      !isArray(entry) ||
      entry.shape[0] !== rows ||
      !(entry.shape[1]! >= columns) ||
      !entry.data.every(Number.isFinite)
    )
      throw new DataError(`${path} is damaged: it has no ${name} of ${rows} × ${columns} numbers`);
    weights.set(
      entry.data.filter((_, at) => at % entry.shape[1]! < columns),
      offset,
    );
    return offset + rows * columns;
  }, 0);
  return weights;
}

export function saveModel(path: string, trainer: Trainer, model: Job["model"], provenance: Entries): void {
  const [state, entries] = [trainer.state(), {} as Entries];
  trainer.parameters().reduce((offset, { name, rows, columns }) => {
    entries[name] = { shape: [rows, columns], data: state.subarray(offset, offset + rows * columns) };
    return offset + rows * columns;
  }, 0);
  writeStored(path, entries, { kind: "network", ...model, ...provenance });
}

export interface Standing {
  steps: number;
  seconds: number;
  /** Summed over the steps since the last validation. */
  loss: number;
  history: Epoch[];
}

export function saveCheckpoint(path: string, trainer: Trainer, standing: Standing): void {
  const data = trainer.state();
  writeStored(path, { state: { shape: [data.length], data } }, { kind: "checkpoint", standing });
}

export async function resume(path: string, trainer: Trainer, context: Context): Promise<Standing | undefined> {
  if (!existsSync(path)) return undefined;
  const { entries, metadata } = await readStored(path, context);
  const standing = metadata.standing as Standing | undefined;
  if (
    !isArray(entries.state) ||
    entries.state.data.length !== trainer.state().length ||
    !Array.isArray(standing?.history)
  )
    throw new DataError(`${path} is no checkpoint of this run; remove it to start again`);
  trainer.restore(new Float32Array(entries.state.data));
  return standing;
}

const COLUMNS = ["epoch", "steps", "seconds", "trainingLoss", "validationLoss", "siSdrGain"] as const;

export function writeHistory(path: string, history: readonly Epoch[]): void {
  const columns = [...COLUMNS, ...(history[0]?.accuracy === undefined ? [] : (["accuracy"] as const))];
  writeWhole(path, csv([columns, ...history.map((epoch) => columns.map((name) => epoch[name]))]));
}
