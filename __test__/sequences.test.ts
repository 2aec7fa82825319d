import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { DataError, inspect, predict, trainNetwork, UsageError } from "../ts";
import { cli, HAS_TRAINER, noise, put, scratch, warningsInto } from "./support";

const withTrainer = HAS_TRAINER ? test.serial : test.serial.skip;
const somewhere = (name = "model.npz") => join(scratch(), name);

function words(numbers, write = "writeInt32BE") {
  const bytes = Buffer.alloc(4 * numbers.length);
  numbers.forEach((number, at) => bytes[write](number, 4 * at));
  return bytes;
}

const named = (name) =>
  Buffer.concat([words([name.length]), Buffer.from(name.padEnd(4 * Math.ceil(name.length / 4), "\0"))]);

/** The classic format, from its specification. A variable is a list of numbers, or of rows. */
function netcdf(variables) {
  const all = Object.entries(variables).map(([name, rows]) => {
    const isWhole = ["seqLengths", "targetClasses"].includes(name);
    const data = words(rows.flat(), isWhole ? "writeInt32BE" : "writeFloatBE");
    return { name, shape: [rows.length, ...(rows[0].length ? [rows[0].length] : [])], type: isWhole ? 4 : 5, data };
  });
  const sizes = [...new Set(all.flatMap(({ shape }) => shape))];
  const header = (start) =>
    Buffer.concat([
      Buffer.from("CDF\x01"),
      words([0, 10, sizes.length]),
      ...sizes.flatMap((size) => [named(`of${size}`), words([size])]),
      words([0, 0, 11, all.length]),
      ...all.flatMap(({ name, shape, type, data }, index) => [
        named(name),
        words([shape.length, ...shape.map((size) => sizes.indexOf(size)), 0, 0, type, data.length]),
        words([all.slice(0, index).reduce((sum, other) => sum + other.data.length, start)]),
      ]),
    ]);
  return put(somewhere("data.nc"), Buffer.concat([header(header(0).length), ...all.map(({ data }) => data)]));
}

/** 40 sequences of white noise, far from standardized. A target is made from its sequence's values, and the frame. */
function dataOf(seed, kind, target, more = {}) {
  const sequences = Array.from({ length: 40 }, (_, index) => [...noise(20 + (index % 3), 100 * seed + index, 1)]);
  const targets = sequences.flatMap((values) => values.map((_, at) => target((shift) => values[at + shift] ?? 0)));
  const inputs = sequences.flat().map((value) => [500 + 100 * value, 7]);
  return {
    targets,
    path: netcdf({ seqLengths: sequences.map(({ length }) => length), inputs, [kind]: targets, ...more }),
  };
}

const jsn = (...layers) =>
  put(
    somewhere("network.jsn"),
    JSON.stringify({ layers: layers.map(([type, size]) => ({ name: type, type, size, bias: 1.0 })) }),
  );
const QUICK = { epochs: 25, learningRate: 0.03, batch: 4, inputNoise: 0 };
const train = async (options) => (await trainNetwork("sequence", { ...QUICK, output: somewhere(), ...options })).output;
const rowsIn = (path) =>
  readFileSync(path, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));

withTrainer("only a BLSTM, a context or a lag can tell the class of the next frame", async (t) => {
  const [A, B] = [1, 2].map((seed) => dataOf(seed, "targetClasses", (at) => Number(at(1) > 0)));
  const accuracy = async (hidden, more) => {
    const network = jsn(["input", 2], [hidden, 8], ["feedforward_logistic", 1], ["binary_classification", 1]);
    return (await predict(B.path, { model: await train({ train: A.path, network, ...more }) })).accuracy;
  };
  t.true((await accuracy("lstm")) < 62);
  t.true((await accuracy("blstm", { truncateSeq: 10 })) > 88);
  t.true((await accuracy("lstm", { outputTimeLag: 1 })) > 88);
  t.true((await accuracy("feedforward_tanh", { inputRightContext: 1 })) > 88);
});

withTrainer("the command trains a BLSTM on classes, and predict writes a row for each frame", async (t) => {
  const [A, B] = [1, 2].map((seed) => dataOf(seed, "targetClasses", (at) => Number(at(-1) > 0) + Number(at(0) > 0)));
  const [model, output] = [somewhere(), somewhere("out.csv")];
  const flags = [
    "--train",
    A.path,
    "--validation",
    B.path,
    "--epochs",
    10,
    "--input-noise",
    0,
    "--learning-rate",
    0.02,
  ];
  const { lines, stderr } = cli(["train-network", "sequence", ...flags, "-o", model, "--json"]);
  t.true(lines[0]?.best.accuracy > 80, stderr);
  const [found] = cli(["predict", B.path, "--model", model, "-o", output, "--json"]).lines;
  t.deepEqual(found, { file: B.path, sequences: 40, accuracy: lines[0].best.accuracy, output });
  const [header, ...rows] = rowsIn(output);
  t.deepEqual(
    [header, rows[20].slice(0, 2)],
    [
      ["sequence", "frame", "class", "p(0)", "p(1)", "p(2)"],
      ["2", "0"],
    ],
  );
  const right = rows.filter((row, at) => Number(row[2]) === B.targets[at]).length;
  t.true(Math.abs((100 * right) / B.targets.length - found.accuracy) < 0.01);
  t.like(await inspect(model), {
    task: "sequence",
    productsPerFrame: 2 * 256 * (2 + 64) + 2 * 256 * (128 + 64) + 128 * 3,
  });

  // Tags stay text, and a file with no targets is only predicted.
  const classic = join(__dirname, "fixtures", "sequences", "netcdf4.nc");
  await predict(classic, { model, output });
  t.is(rowsIn(output)[3][0], "'=zwölf");
  const bare = netcdf({
    seqLengths: [3],
    inputs: [
      [1, 2],
      [3, 4],
      [5, 6],
    ],
  });
  t.deepEqual(await predict(bare, { model }), { file: bare, sequences: 1 });
});

withTrainer("regression undoes the targets' standardization, even where two files differ in it", async (t) => {
  const A = dataOf(1, "targetPatterns", (at) => [at(0)], { outputMeans: [1000], outputStdevs: [50] });
  const B = dataOf(2, "targetPatterns", (at) => [(50 * at(0) + 100) / 25], { outputMeans: [900], outputStdevs: [25] });
  for (const objective of ["sse", "rmse"]) {
    const network = jsn(["input", 2], ["feedforward_identity", 1], [objective, 1]);
    const output = somewhere("out.csv");
    const { rmse } = await predict(B.path, {
      model: await train({ train: A.path, validation: B.path, network }),
      output,
    });
    const errors = rowsIn(output)
      .slice(1)
      .map((row, at) => row[2] - (900 + 25 * B.targets[at][0]));
    t.true(
      rmse < 2 && Math.abs(Math.hypot(...errors) / Math.sqrt(errors.length) - rmse) < 0.01,
      `${objective}: ${rmse}`,
    );
  }
});

withTrainer("weighted errors, masks and distributions are learned", async (t) => {
  const share = (at) => 1 / (1 + Math.exp(-at(0)));
  const cases = [
    // The targets of weight 0 are wrong.
    [["feedforward_identity", 1], ["weightedsse", 2], (at) => (at(1) > 0 ? [at(0), 1] : [9, 0])],
    [["feedforward_logistic", 1], ["wf", 2], (at) => [share(at) * at(1), at(1)]],
    [["softmax", 2], ["ce", 2], (at) => [share(at), 1 - share(at)]],
  ];
  for (const [last, objective, target] of cases) {
    const [A, B] = [1, 2].map((seed) => dataOf(seed, "targetPatterns", target).path);
    const { rmse } = await predict(B, {
      model: await train({ train: A, network: jsn(["input", 2], last, objective) }),
    });
    t.true(rmse < 0.03, `${objective}: ${rmse}`);
  }
});

withTrainer("wrong files and networks are refused with their cause", async (t) => {
  const good = {
    seqLengths: [2, 1],
    inputs: [
      [1, 2],
      [3, 4],
      [5, 6],
    ],
    targetClasses: [0, 1, 2],
  };
  const model = await train({ train: netcdf(good), epochs: 1 });
  const files = [
    [netcdf({ ...good, seqLengths: [2, 2] }), /seqLengths that sum to 4, but 3 frames/],
    [netcdf({ ...good, seqLengths: [4, -1] }), /negative/],
    [
      netcdf({
        ...good,
        inputs: [
          [1, 2],
          [3, NaN],
          [5, 6],
        ],
      }),
      /NaN.* row 2 of inputs/,
    ],
    [netcdf({ ...good, inputs: [[1], [3], [5]] }), /1 features a frame, but the model takes 2/],
    [netcdf({ ...good, targetClasses: [0, 1, 3] }), /class 3, which the model does not know/],
    [netcdf({ ...good, targetClasses: [0, 1] }), /2 frames of targets/],
    [netcdf({ seqLengths: [1] }), /it has no inputs/],
    [put(somewhere("cut.nc"), readFileSync(netcdf(good)).subarray(0, -6)), /cut off/],
    [model, /not a NetCDF file/],
    [somewhere("none.nc"), /none.nc does not exist/],
  ];
  for (const [file, message] of files)
    await t.throwsAsync(predict(file, { model }), { instanceOf: DataError, message });
  const classes = ["multiclass_classification", 3];
  const networks = [
    [jsn(["input", 5], ["softmax", 3], classes), /layer 1 that has the size 5, but the data has 2/],
    [jsn(["input", 2], ["blstm", 5], ["softmax", 3], classes), /layer 2 that must have an even size/],
    [jsn(["input", 2], ["gru", 4], ["softmax", 3], classes), /layer 2 that has the type gru/],
    [jsn(["input", 2], ["softmax", 3]), /must be an objective/],
    [jsn(["input", 2], ["softmax", 4], classes), /ends with \[1, 4\]/],
    [jsn(["input", 2], ["feedforward_tanh", 3], classes), /must end with a softmax/],
    [jsn(["input", 2], ["softmax", 3], ["sse", 3]), /objective sse, but .* has classes/],
  ];
  for (const [network, message] of networks)
    await t.throwsAsync(train({ train: netcdf(good), network }), { instanceOf: UsageError, message });

  const [said, layers] = [[], JSON.parse(readFileSync(jsn(["input", 2], ["softmax", 3], classes), "utf8"))];
  const trained = put(somewhere("trained.jsn"), JSON.stringify({ ...layers, weights: Array(200_000).fill(0.5) }));
  await train({ train: netcdf(good), network: trained, epochs: 1, ...warningsInto(said) });
  t.regex(said.join(), /holds weights, which are not read/);
});
