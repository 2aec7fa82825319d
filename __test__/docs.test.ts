// The examples, and the docs' `js` and `sh` blocks, run in a folder that holds the files that they speak of.
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { reference } from "../scripts/reference";
import { evenlySpaced } from "../ts/core/angles";
import { CIRCLE, heard } from "./arrays";
import { takeOf } from "./rounds";
import {
  CLI,
  clip,
  device,
  HAS_TRAINER,
  joinSamples,
  noiseFolders,
  npy,
  put,
  RATE,
  recordings,
  ROOT,
  scene,
  scratch,
  speechFolders,
  TAPS,
  wav,
} from "./support";

const folder = scratch();
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test.before(async () => {
  await noiseFolders(folder, evenlySpaced(24), () => 1000);
  const [{ references }] = await recordings([0]);
  put(join(folder, "source.wav"), wav(references[0]));
  await speechFolders(join(folder, "speech"), evenlySpaced(8), 4);
  const [noisy, clean] = await scene([45], { snr: 10 });
  const files = {
    "array.wav": (await heard(CIRCLE, [45, 210])).samples,
    "talk.wav": await clip(45),
    "mix.wav": await clip([45, 210]),
    "meeting.wav": joinSamples([await clip(45), await clip(210, { voice: 1 })]),
    "noisy/a.wav": noisy,
    "clean/a.wav": clean,
  };
  for (const [name, samples] of Object.entries(files)) put(join(folder, name), wav(samples));
  put(join(folder, "take.wav"), wav((await takeOf({})).take));
  put(join(folder, "responses.npy"), npy(TAPS.data, TAPS.shape));
  copyFileSync((await device()).path, join(folder, "tf.npz"));
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules", "nmf-sound-localizer"), "junction");
});

function succeeds(t, program, args, what) {
  const { status, stderr } = spawnSync(program, args, { cwd: folder, encoding: "utf8" });
  t.is(status, 0, `${what}\n${stderr}`);
}

for (const page of PAGES) {
  const blocks = [...readFileSync(join(ROOT, page), "utf8").matchAll(/^```(js|sh)\n([^]*?)^```/gm)];
  if (blocks.length === 0) continue;
  const lacksTrainer = !HAS_TRAINER && blocks.some(([, , code]) => /train-network|trainNetwork/.test(code));
  (process.platform === "win32" || lacksTrainer ? test.skip : test.serial)(`the examples of ${page} run`, (t) => {
    for (const [, language, code] of blocks) {
      if (language === "js") succeeds(t, process.execPath, ["--input-type=module", "-e", code], code);
      else
        succeeds(
          t,
          "bash",
          ["-ec", `nmf-localizer() { "${process.execPath}" "${CLI}" "$@"; }\n${code.replaceAll("npx ", "")}`],
          code,
        );
    }
  });
}

const EXAMPLES = {
  "first-experiment": ["speech"],
  "separate-datasets": ["recorded", "speech"],
  sweep: ["recorded", "speech"],
  classes: ["speech"],
};
for (const [name, args] of Object.entries(EXAMPLES)) {
  test.serial(`examples/${name}.mjs runs`, (t) =>
    succeeds(t, process.execPath, [join(ROOT, "examples", `${name}.mjs`), ...args], name),
  );
}

test.serial("examples/captions.mjs names the speaker of each word, and keeps their text as text", (t) => {
  const words = [0.8, 1.4, 4, 4.6].map((start, at) => ({
    start,
    end: start + 0.4,
    word: [" one", "<two>", "three", "four"][at],
  }));
  put(join(folder, "words.json"), JSON.stringify({ segments: [{ words }] }));
  const example = [join(ROOT, "examples", "captions.mjs"), "meeting.wav", "tf.npz", "words.json", "A & B", "C"];
  const { stdout } = spawnSync(process.execPath, example, { cwd: folder, encoding: "utf8" });
  const cues =
    /^WEBVTT\n\n00:00:00.800 --> 00:00:01.800\n<v (.*)>\1: one &lt;two&gt;\n\n00:00:04.000 --> 00:00:05.000\n<v (.*)>\2: three four\n$/;
  t.deepEqual(cues.exec(stdout)?.slice(1).toSorted(), ["A &amp; B", "C"], stdout);
});

test.serial("examples/live-tracks.mjs writes a track of the stream's length for each person", (t) => {
  const example = [join(ROOT, "examples", "live-tracks.mjs"), "tf.npz", "live"];
  spawnSync(process.execPath, example, { cwd: folder, input: readFileSync(join(folder, "meeting.wav")) });
  const lengths = readdirSync(join(folder, "live")).map((name) => readFileSync(join(folder, "live", name)).length);
  t.deepEqual(lengths, [4 * 6 * RATE, 4 * 6 * RATE]);
});

test("the reference page is what the schema gives", (t) => {
  t.is(readFileSync(join(ROOT, "docs", "commands.md"), "utf8").replaceAll("\r", ""), reference(), "run `npm run docs`");
});
