// The package inside someone else's program.
import { spawnSync } from "node:child_process";
import { createReadStream, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { runInNewContext } from "node:vm";
import test from "ava";
import { buildSync } from "esbuild";
import { inspect, localize, score } from "../ts";
import { alone } from "../ts/audio/memory";
import { clip, device, noise, put, RATE, ROOT, scratch, SILENT, wav } from "./support";

test("bytes, URLs, streams and another realm's arrays give what the path gives", async (t) => {
  const [{ path: tf }, samples] = [await device(), await clip(120)];
  const path = put(join(scratch(), "a é.wav"), wav(samples));
  const { sources } = await localize(path, { tf });
  const inputs = [
    readFileSync(path),
    new Uint8Array(readFileSync(path)).buffer,
    pathToFileURL(path),
    createReadStream(path),
    Readable.toWeb(createReadStream(path)),
    runInNewContext("Float32Array.from(samples)", { samples }),
  ];
  for (const input of inputs) t.deepEqual((await localize(input, { tf: pathToFileURL(tf) })).sources, sources);
  await t.throwsAsync(inspect(new URL("https://example.invalid/a.wav")), { message: /only file: URLs/ });
});

test("score can be aborted", async (t) => {
  const [controller, long] = [new AbortController(), noise(60 * RATE)];
  const scoring = score(long, long, { signal: controller.signal });
  setTimeout(() => controller.abort(new Error("enough")), 1);
  await t.throwsAsync(scoring, { message: "enough" });
});

test.serial("work that was aborted stops, also while it reads", async (t) => {
  const [{ tf }, path] = [await device(), put(join(scratch(), "long.wav"), wav(noise(48_000 * 60), 48_000))];
  const file = Buffer.concat([readFileSync(path), ...Array(14).fill(readFileSync(path).subarray(44))]);
  for (const at of [4, 40]) file.writeUInt32LE(file.length - at - 4, at);
  put(path, file);
  // The work is counted in CPU time, so a busy machine changes nothing.
  const spent = async (work) => {
    const before = process.cpuUsage();
    await work();
    for (let last = -Infinity; process.cpuUsage(before).user - last > 20_000; await sleep(300))
      last = process.cpuUsage(before).user;
    return process.cpuUsage(before).user;
  };
  const whole = await spent(() => localize(path, { tf, ...SILENT }));
  const aborted = await spent(() =>
    t.throwsAsync(localize(path, { tf, signal: AbortSignal.timeout(30) }), { any: true }),
  );
  t.true(aborted < whole / 3, `${aborted} µs against ${whole}`);
});

test("large work takes turns, even after a failure", async (t) => {
  const order = [];
  const work = (name) => async () => {
    order.push(name);
    await new Promise(setImmediate);
    order.push(name);
    throw new Error(name);
  };
  await Promise.allSettled([alone(work("a")), alone(work("b"))]);
  t.is(order.join(""), "aabb");
});

/** The jobs would run for hours, so a program that waited for them would be ended by the limit. */
async function besideEndlessJobs(rest) {
  const [folder, { path }] = [scratch(), await device()];
  const audio = put(join(folder, "a.wav"), wav(await clip(10)));
  const jobs = `
    const { localize } = require(${JSON.stringify(ROOT)});
    const options = { tf: ${JSON.stringify(path)}, solver: "penalized", maxIter: 1e6, tolerance: 0, threads: 1 };
    for (let job = 0; job < 6; job++) localize(${JSON.stringify(audio)}, { ...options, onWarning() {} });`;
  const program = put(join(folder, "main.cjs"), rest(jobs));
  return spawnSync(process.execPath, [program], { timeout: 120_000, encoding: "utf8" });
}

test.serial("a host reads files and exits while jobs run", async (t) => {
  const ended = await besideEndlessJobs(
    (jobs) => `${jobs} setTimeout(() => require("node:fs").readFile(__filename, () => process.exit(7)), 1500);`,
  );
  t.is(ended.status, 7, ended.stderr);
});

test.serial("a live stream is tracked and cleaned while jobs fill every thread", async (t) => {
  const { path } = await device();
  const ended = await besideEndlessJobs(
    (jobs) => `${jobs}
    const { enhanceStream, track } = require(${JSON.stringify(ROOT)});
    const open = () => require("node:fs").createReadStream(require("node:path").join(__dirname, "a.wav"));
    setTimeout(async () => {
      for await (const { end } of track(open(), { tf: ${JSON.stringify(path)}, threads: 1 })) if (end === 3) console.log(end);
      for await (const _ of enhanceStream(open(), { threads: 1 })) process.exit(7);
    }, 1500);`,
  );
  t.like(ended, { status: 7, stdout: "3\n" });
});

test.serial("a worker is terminated while its jobs run", async (t) => {
  const ended = await besideEndlessJobs(
    (jobs) => `const worker = new (require("node:worker_threads").Worker)(${JSON.stringify(jobs)}, { eval: true });
    setTimeout(() => worker.terminate().then(() => setTimeout(console.log, 300, "ended")), 1500);`,
  );
  t.like(ended, { status: 0, stdout: "ended\n", stderr: "" });
});

test("bundled with the package left external it works, and bundled whole it says to do that", (t) => {
  const folder = scratch();
  put(join(folder, "node_modules", ".keep"), "");
  symlinkSync(ROOT, join(folder, "node_modules", "nmf-sound-localizer"), "junction");
  const entry = put(
    join(folder, "main.js"),
    'require("nmf-sound-localizer").inspect(new Float32Array(8)).then(({ frames }) => console.log(frames));',
  );
  const bundled = (external) => {
    const outfile = join(folder, "out", "main.cjs");
    buildSync({ entryPoints: [entry], outfile, bundle: true, platform: "node", external, logLevel: "silent" });
    return spawnSync(process.execPath, [outfile], { encoding: "utf8" });
  };
  t.is(bundled(["nmf-sound-localizer"]).stdout, "8\n");
  t.regex(bundled(["*.node"]).stderr, /--external:nmf-sound-localizer/);
});
