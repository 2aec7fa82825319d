// The examples, and the docs' `js` and `sh` blocks, run in a folder that holds the files that they speak of.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import test from "ava";
import { connect } from "mqtt";
import { WebSocket } from "ws";
import { reference } from "../scripts/reference";
import { evenlySpaced } from "../ts/core/angles";
import { CIRCLE, heard } from "./arrays";
import { takeOf } from "./rounds";
import {
  CLI,
  clip,
  device,
  HAS_TRAINER,
  hasNumpy,
  joinSamples,
  noise,
  noiseFolders,
  npy,
  program,
  put,
  PYTHON,
  RATE,
  recordings,
  ROOT,
  scene,
  scratch,
  speechFolders,
  TAPS,
  wav,
} from "./support";
import { HAS_WEB } from "./web-build";

const folder = scratch();
const MOSQUITTO = program("mosquitto", "/usr/sbin/mosquitto");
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
  const array = (await heard(CIRCLE, [45, 210])).samples;
  const files = {
    "array.wav": array,
    "board.wav": [array[0], ...array, new Float32Array(array[0].length)],
    "fan.wav": CIRCLE.map((_, microphone) => noise(2 * RATE, microphone + 1)),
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
  const lacksWeb = !HAS_WEB && blocks.some(([, , code]) => code.includes("nmf-sound-localizer/web"));
  (process.platform === "win32" || lacksTrainer || lacksWeb ? test.skip : test.serial)(
    `the examples of ${page} run`,
    (t) => {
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
    },
  );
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

/** Runs an example on the meeting, once `listen` has heard from it and calls `start`. Gives the angles that it passed on. */
async function anglesFrom(t, name, address, listen) {
  const child = spawn(process.execPath, [join(ROOT, "examples", name), "tf.npz", address], { cwd: folder });
  t.teardown(() => child.kill());
  const [ready] = await once(child.stderr, "data");
  const angles = new Set();
  await new Promise((resolve) => {
    const onLine = (text) => {
      const { end, sources } = JSON.parse(text);
      for (const { angle } of sources) angles.add(15 * Math.round(angle / 15));
      if (end === 6) resolve();
    };
    listen(String(ready), onLine).then(() => child.stdin.end(readFileSync(join(folder, "meeting.wav"))));
  });
  return [...angles];
}

(MOSQUITTO ? test.serial : test.skip)("examples/mqtt.mjs publishes each line to a broker", async (t) => {
  const free = createServer();
  await once(free.listen(0, "127.0.0.1"), "listening");
  const { port } = free.address();
  await once(free.close(), "close");
  const broker = spawn(MOSQUITTO, ["-p", String(port)]);
  t.teardown(() => broker.kill());
  const client = connect(`mqtt://127.0.0.1:${port}`, { reconnectPeriod: 50 }).on("error", () => {});
  t.teardown(() => client.end(true));
  await new Promise((resolve) => client.once("connect", resolve));
  const listen = (_, onLine) => client.on("message", (__, text) => onLine(text)).subscribeAsync("sound/directions");
  t.deepEqual(await anglesFrom(t, "mqtt.mjs", `mqtt://127.0.0.1:${port}`, listen), [45, 210]);
});

test.serial("examples/websocket.mjs sends each line to its clients", async (t) => {
  const listen = (ready, onLine) => once(new WebSocket(/ws:\S+/.exec(ready)[0]).on("message", onLine), "open");
  t.deepEqual(await anglesFrom(t, "websocket.mjs", "0", listen), [45, 210]);
});

(hasNumpy() ? test.serial : test.skip)("examples/from_numpy.py localizes an array", async (t) => {
  const env = { ...process.env, NMF_LOCALIZER: `"${process.execPath}" "${CLI}"` };
  put(join(folder, "talk.npy"), npy(await clip(45)));
  const example = [join(ROOT, "examples", "from_numpy.py"), "talk.npy", "16000", "tf.npz"];
  const { stdout, stderr } = spawnSync(PYTHON, example, { cwd: folder, env, encoding: "utf8" });
  t.regex(stdout, /^4[3-7]\.\d°/, stderr);
});

test("the reference page is what the schema gives", (t) => {
  t.is(readFileSync(join(ROOT, "docs", "commands.md"), "utf8").replaceAll("\r", ""), reference(), "run `npm run docs`");
});
