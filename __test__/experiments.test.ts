import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import test from "ava";
import { NMFConfig, NMFLocalizationPipeline, run, sweep } from "../ts";
import { evenlySpaced } from "../ts/core/angles";
import { CHROMIUM, cli, clip, device, put, scratch, SILENT, speechFolders, warningsInto, wav } from "./support";

const speech = speechFolders(scratch(), evenlySpaced(8), 5);

test("one folder of speech serves twice, and no clip is both trained and tested on", async (t) => {
  const [outputDir, said] = [scratch(), []];
  const pipeline = new NMFLocalizationPipeline(
    new NMFConfig({ tolerance_degrees: 5, device: "mps", atoms: 8, ...warningsInto(said) }),
  );
  const dataRoot = await speechFolders(scratch(), evenlySpaced(8), 10);
  const { stages } = await pipeline.runFullExperiment({ dataRoot, outputDir });
  const tested = stages.evaluation.results.results.map(({ file }) => file);
  t.deepEqual([tested.length, stages.calibration.files.length, stages.training.files.length], [16, 64, 64]);
  t.false(tested.some((file) => stages.calibration.files.includes(file) || stages.training.files.includes(file)));
  t.true(stages.evaluation.results.accuracy >= 87.5);
  t.deepEqual([said[0], said.length], ["device is mps, but everything runs on the CPU", 2]);
  t.regex(said[1], /angles 45° apart say too little of those between them/);
  t.deepEqual(readdirSync(outputDir).toSorted(), [
    "clips.csv",
    "config.json",
    "figures",
    "report.html",
    "results.json",
    "tf.npz",
    "usm.npz",
  ]);
  const repeated = cli(["run", dataRoot, "--config", join(outputDir, "config.json"), "-o", scratch(), "--json"]);
  t.is(repeated.lines[0].meanError, stages.evaluation.results.meanError);
});

test("missing data is an error, and is never made up", async (t) => {
  const paths = {
    tfPath: (await device()).path,
    dataRoot: "dummy",
    speechDataRoot: "no-such-folder",
    outputDir: scratch(),
  };
  await t.throwsAsync(new NMFLocalizationPipeline().runFullExperiment(paths), {
    message: "no-such-folder does not exist",
  });
});

const hostileRun = (async () => {
  const [data, output] = [scratch(), scratch()];
  put(
    join(data, "angle_30", process.platform === "win32" ? "=a&b.wav" : "=<script>document.title='run'<!--&.wav"),
    wav(await clip(30)),
  );
  await run(data, { tf: (await device()).path, output, ...SILENT });
  return output;
})();

test("a file's name stays text in the report and the figures", async (t) => {
  for (const name of ["report.html", "figures/scores.svg"])
    t.notRegex(readFileSync(join(await hostileRun, name), "utf8"), /<script|<!--|src=|href=/);
  t.is(String(readFileSync(join(await hostileRun, "figures/estimates.png")).subarray(1, 4)), "PNG");
});

(CHROMIUM ? test : test.skip)("Chromium shows the report with its headline first", async (t) => {
  const flags = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    `--user-data-dir=${scratch()}`,
  ];
  const address = pathToFileURL(join(await hostileRun, "report.html")).href;
  const dom = String(
    spawnSync(CHROMIUM, [...flags, ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []), "--dump-dom", address], {
      maxBuffer: 1 << 26,
    }).stdout,
  );
  t.regex(dom, /<title>100% of 1 clips within 10°<\/title>[^]*<body><h1>100% of 1 clips/);
  t.is(dom.match(/<figure>/g).length, 7);
  t.regex(dom, /&lt;script&gt;/);
});

test("a sweep shares its stages, survives a failing cell, resumes and merges shards", async (t) => {
  const options = { output: scratch(), grid: { freqMin: [0, 7950], tolerance_degrees: [0, 20] }, ...SILENT };
  t.is((await sweep(await speech, { ...options, shard: "2/2" })).cells.length, 2);
  t.false(existsSync(join(options.output, "results.json")));
  const merged = await sweep(await speech, options);
  t.deepEqual([merged.reused, merged.cells.map(({ rank }) => rank)], [1, [1, 2, undefined, undefined]]);
  t.true(
    merged.cells[0].accuracy >= merged.cells[1].accuracy &&
      merged.cells[0].accuracyInterval[0] < merged.cells[0].accuracy,
  );
  t.regex(merged.cells[3].error, /less than 250 Hz/);
  t.is(readdirSync(join(options.output, "stages")).length, 1);
  rmSync(join(options.output, "cells", readdirSync(join(options.output, "cells"))[0]));
  t.is((await sweep(await speech, options)).reused, 1);
});

(process.platform === "win32" ? test.skip : test)("the Slurm script runs a shard, and merges", async (t) => {
  const output = join(scratch(), "it's here");
  const { script } = await sweep(await speech, {
    output,
    tf: (await device()).path,
    grid: { freqMin: [0, 500] },
    slurm: 2,
  });
  const bash = (env) => String(spawnSync("bash", [script], { env: { ...process.env, ...env } }).stdout);
  t.regex(bash({ SLURM_ARRAY_TASK_ID: "2" }), /^ +1\. freqMin=500: /);
  t.regex(bash({}), /1 of 2 cells were done before/);
});

test("a job array stays within Slurm's default size", async (t) => {
  const [said, grid] = [[], { freqMin: [0, 500] }];
  const options = {
    output: scratch(),
    tf: (await device()).path,
    grid,
    slurm: 1001,
    onWarning: (own) => said.push(own),
  };
  const { script } = await sweep(await speech, options);
  t.regex(readFileSync(script, "utf8"), /--array=1-1000\n[^]*TASK_ID\/1000"/);
  t.regex(said.join(), /Slurm allows 1000 tasks/);
});
