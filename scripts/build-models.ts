// Rebuilds the dictionaries that ship, from DATA/speech/train. Run `npm run build` first.
//   npx tsx scripts/build-models.ts DATA [NAME...]
import { join } from "node:path";
import { type Options, train } from "../ts";

const [data, ...only] = process.argv.slice(2);
if (!data) throw new Error("usage: build-models.ts DATA [NAME...]");

const frames = { solver: "penalized", beta: 1, usmMaxIter: 20 } as const;
const MODELS: Record<string, Options<"train">> = {
  search: { hopLength: 128 },
  "frames-512": { ...frames, nFft: 512, atoms: 64, usmSparsityWeight: 0.3 },
  "frames-1024": { ...frames, nFft: 1024, atoms: 128, usmSparsityWeight: 0.4 },
  "frames-4096": { ...frames, nFft: 4096, atoms: 256, usmSparsityWeight: 0.07 },
};

async function main(root: string): Promise<void> {
  for (const [name, options] of Object.entries(MODELS)) {
    if (only.length > 0 && !only.includes(name)) continue;
    const output = join(__dirname, "..", "models", `${name}.npz`);
    const { training } = await train(join(root, "speech", "train"), { ...options, output });
    console.log(`${name}: divergence ${training!.losses.at(-1)} after ${training!.losses.length} passes`);
  }
}

void main(data);
