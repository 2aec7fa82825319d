import { join, resolve } from "node:path";
import { packageRoot } from "../core/package";
import { type Context, warn } from "../core/task";
import { holdsJson, Outputs, writeJson, writeWhole } from "../files/output";
import type { Settings } from "../options/schema";
import { storableSettings } from "./record";

/** Slurm's MaxArraySize is 1001 by default, and an index must be less. */
const MOST_SHARDS = 1000;

function quoted(word: string): string {
  return `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

/** A job array of one task a shard. Run with no array index, the same script merges them. */
export function writeJobArray(
  dataRoot: string | undefined,
  output: string,
  wanted: number,
  settings: Settings & Context,
): string {
  const shards = Math.min(wanted, MOST_SHARDS);
  if (wanted > shards)
    warn(settings, `slurm is ${wanted}, but Slurm allows ${shards} tasks by default, so there are that many shards`);
  const [config, script] = [resolve(output, "sweep.config.json"), join(output, "sweep.sbatch")];
  const stored = storableSettings({ ...settings, slurm: undefined, shard: undefined, threads: undefined });
  if (!holdsJson(config, stored)) writeJson(new Outputs([]).claim(config), stored);
  const command = [
    process.execPath,
    join(packageRoot(), "dist", "cli.js"),
    "sweep",
    ...(dataRoot ? [resolve(dataRoot)] : []),
    "--config",
    config,
  ]
    .map(quoted)
    .join(" ");
  writeWhole(
    script,
    `#!/bin/bash
#SBATCH --job-name=nmf-sweep
#SBATCH --array=1-${shards}
#SBATCH --cpus-per-task=${settings.threads ?? 1}
# Submit this file with sbatch. When the array has finished, run it with bash to merge the shards.
set -euo pipefail
cd ${quoted(process.cwd())}
if [ -n "\${SLURM_ARRAY_TASK_ID:-}" ]; then
  exec ${command} --threads "\${SLURM_CPUS_PER_TASK:-1}" --shard "$SLURM_ARRAY_TASK_ID/${shards}"
fi
exec ${command}
`,
  );
  return script;
}
