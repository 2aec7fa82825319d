// Rebuilds the dictionaries that ship, from DATA/speech/train. Run `npm run build` first.
//   node scripts/build-models.mjs DATA
import { join } from "node:path";
import { train } from "../dist/index.js";

const [data, ...only] = process.argv.slice(2);
if (!data) throw new Error("usage: build-models.mjs DATA [NAME...]");

const frames = { solver: "penalized", beta: 1, usmMaxIter: 40 };
const MODELS = {
  search: { hopLength: 128 },
  "frames-512": { ...frames, nFft: 512, atoms: 64 },
  "frames-1024": { ...frames, nFft: 1024, atoms: 128 },
  "frames-4096": { ...frames, nFft: 4096, atoms: 256 },
};

for (const [name, options] of Object.entries(MODELS)) {
  if (only.length > 0 && !only.includes(name)) continue;
  const output = join(import.meta.dirname, "..", "models", `${name}.npz`);
  const { training } = await train(join(data, "speech", "train"), { ...options, output });
  console.log(`${name}: divergence ${training.losses.at(-1)} after ${training.losses.length} passes`);
}
