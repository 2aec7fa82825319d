// What a run reads and writes: models, checkpoints and its history.
import { existsSync } from "node:fs";
import { DataError } from "../../core/errors";
import type { Epoch } from "../../core/results";
import type { Context } from "../../core/task";
import type { Trainer } from "../../core/training-addon";
import { draw } from "../../figures";
import { csv } from "../../files/csv";
import { writeWhole } from "../../files/output";
import { asEntries, type Entries, isArray, readStored, type Stored, writeStored } from "../../files/stored";
import type { Network } from "../../options/networks";

/** Of what `crates/denoise` computes. */
const FEATURES = { version: 1, sampleRate: 16_000 };

export function taskOf({ output }: Network): string {
  return output === "gate" ? "gate" : "denoise";
}

export function networkIn(path: string, { metadata }: Stored): Network {
  if (!["denoise", "gate"].includes(String(metadata.task)) || asEntries(metadata.features).version !== FEATURES.version)
    throw new DataError(`${path} is no model that this release's train-network denoise wrote`);
  return metadata.network as Network;
}

export function weightsIn(path: string, { entries }: Stored, trainer: Trainer): Float32Array {
  const weights = new Float32Array(trainer.state().length / 3);
  trainer.parameters().reduce((offset, { name, rows, columns }) => {
    const own = entries[name];
    if (!isArray(own) || own.data.length !== rows * columns || !own.data.every(Number.isFinite))
      throw new DataError(`${path} is damaged: it has no ${name} of ${rows} × ${columns} numbers`);
    weights.set(own.data, offset);
    return offset + own.data.length;
  }, 0);
  return weights;
}

export function saveModel(path: string, trainer: Trainer, network: Network, provenance: Entries): void {
  const [state, entries] = [trainer.state(), {} as Entries];
  trainer.parameters().reduce((offset, { name, rows, columns }) => {
    entries[name] = { shape: [rows, columns], data: state.subarray(offset, offset + rows * columns) };
    return offset + rows * columns;
  }, 0);
  writeStored(path, entries, { kind: "network", task: taskOf(network), features: FEATURES, network, ...provenance });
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
  writeWhole(path, csv([COLUMNS, ...history.map((epoch) => COLUMNS.map((name) => epoch[name]))]));
}

export function drawHistory(path: string, history: readonly Epoch[]): Promise<void> {
  return draw(path, "history", history);
}
