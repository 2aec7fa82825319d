import { sourceOf } from "../audio/source";
import type { AudioInput, Matrix } from "../core/data";
import type { Localization, Source } from "../core/results";
import { perform } from "../core/task";
import { countOf, preparePenalized, type SolverSettings } from "./solver";

export interface Factorization {
  /** The strongest groups. */
  sources: Source[];
  /** `X`: (directions · atoms) × frames. */
  activations: Matrix;
  /** For each direction. */
  groupNorms: number[];
  /** The objective before each iteration, and after the last. */
  losses: number[];
  converged: boolean;
  guards: NonNullable<Localization["guards"]>;
}

export function isMatrix(input: AudioInput | Matrix): input is Matrix {
  return typeof input === "object" && input !== null && "shape" in input;
}

/** The penalized solver's whole answer, for audio or for magnitudes (bins × frames). `only` limits it to some angles. */
export async function factorizeClip(
  input: AudioInput | Matrix,
  settings: SolverSettings,
  only: number[] = [],
): Promise<Factorization> {
  const { solver } = await preparePenalized(settings);
  const count = countOf(settings.sources ?? 1);
  return perform(settings, (job) =>
    solver.factorize(job, isMatrix(input) ? input : sourceOf(input, settings), count, only),
  );
}
