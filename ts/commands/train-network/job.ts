// What a task hands to the loop.
import type { Entries, Stored } from "../../files/stored";
import type { Scale } from "./ratings";

export const TASKS = ["denoise", "separate", "quality", "extend", "sequence"] as const;
export type NetworkTask = (typeof TASKS)[number];

export interface Job {
  /** The model's metadata. */
  model: { task: string; features: Entries; network: object };
  /** The addon's description of the examples. */
  data: object;
  /** What else decides each step. The model keeps it. */
  recipe: { learningRate: number; batch: number; inputNoise: number; seed: number };
  /** The files that it reads. */
  inputs: string[];
  start?: { path: string; stored: Stored };
  /** Of the tables of ratings, if it learns those. */
  scales?: Scale[];
}
