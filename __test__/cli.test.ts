import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { enhance, localize } from "../ts";
import { spelled } from "../ts/cli/command";
import { GROUPS } from "../ts/cli/commands";
import { apart, CLI, cli, clip, device, joinSamples, noise, put, RATE, scratch, wav } from "./support";

const posix = process.platform === "win32" ? test.skip : test;

test("demo runs the whole job, with the fast kernels and the plain ones", (t) => {
  for (const env of [{}, { NMF_LOCALIZER_PLAIN: "1" }]) {
    const { status, lines, stderr } = cli(["demo", "--json"], { env: { ...process.env, ...env } });
    t.true(status === 0 && stderr === "" && lines[0].accuracy >= 95, stderr);
    t.deepEqual(
      lines[0].examples.map(({ angles, sources }) =>
        angles.map((angle) => sources.some((found) => apart(found.angle, angle) < 5)),
      ),
      [[true], [true], [true, true]],
    );
  }
});

test("every command's help shows an example", (t) => {
  for (const name of Object.values(GROUPS)
    .flat()
    .map((command) => spelled(command.name)))
    t.regex(cli([name, "--help"]).text, new RegExp(`--json[^]*Example:\\n  nmf-localizer ${name}`));
});

test("a batch gives a line for each file in order, and exits with 1 if one is bad", async (t) => {
  const folder = scratch();
  const files = [
    put(join(folder, "z.wav"), wav(await clip(20))),
    put(join(folder, "bad.wav"), "x"),
    put(join(folder, "a.wav"), wav(await clip(300))),
  ];
  const { status, lines, stderr } = cli(["localize", ...files, "--tf", (await device()).path, "--json"]);
  t.deepEqual([status, lines.map(({ file }) => file), Object.keys(lines[1])], [1, files, ["file", "error"]]);
  t.true(apart(lines[0].sources[0].angle, 20) < 2 && apart(lines[2].sources[0].angle, 300) < 2);
  t.is(stderr, `error: ${lines[1].error}\n`);
});

test("a wrong call exits with 2, and names the option", async (t) => {
  const tf = ["--tf", (await device()).path];
  const calls = [
    [["localize", "a.wav"], /--tf/],
    [["localize", "a.wav", ...tf, "--sources", "0"], /--sources must be/],
    [["localize", "a.wav", ...tf, "--sorces", "2"], /Did you mean --sources/],
    [["locate"], /unknown command/],
  ];
  for (const [args, message] of calls) {
    const { status, stderr, text } = cli(args);
    t.deepEqual([status, text], [2, ""]);
    t.regex(stderr, message);
  }
});

test("flags win over a config file, whose other keys are said", async (t) => {
  const [file, config] = [
    put(join(scratch(), "a.wav"), wav(await clip([20, 200]))),
    put(join(scratch(), "c.yaml"), "sources: 3\nscores: yes\nloudness: -30"),
  ];
  const { lines, stderr } = cli([
    "localize",
    file,
    "--tf",
    (await device()).path,
    "--config",
    config,
    "--sources",
    2,
    "--json",
  ]);
  t.deepEqual([lines[0].sources.length, lines[0].scores.length], [2, 72]);
  t.regex(stderr, /localize does not use loudness/);
});

test("no output overwrites an input, or another output", (t) => {
  const [folder, content] = [scratch(), wav(noise(RATE))];
  for (const name of ["a.wav", "a_output.wav", "b.aif", "b.wav"]) put(join(folder, name), content);
  const { lines, status } = cli(["enhance", folder, "-o", folder, "--json"]);
  t.regex(lines[0].error, /a_output.wav is an input/);
  t.regex(lines[3].error, /b_output.wav would be written twice/);
  t.true(status === 1 && readFileSync(join(folder, "a_output.wav")).equals(content));
});

test("enhance streams WAV to WAV and raw to raw, with the samples that a file gets", async (t) => {
  const noisy = await clip(0, { seconds: 1, snr: 0 });
  const { samples } = await enhance(noisy);
  const headed = cli(["enhance", "-"], { input: wav(noisy) }).bytes;
  const raw = cli(["enhance", "-", "--raw-format", "f32le"], { input: Buffer.from(noisy.buffer) }).bytes;
  t.deepEqual([String(headed.subarray(0, 4)), headed.subarray(44), raw.length], ["RIFF", raw, 2 * RATE]);
  t.true(samples.every((sample, index) => Math.abs(32_768 * sample - raw.readInt16LE(2 * index)) < 2));
});

posix("track answers while the stream is open, and keeps its table on Ctrl-C", async (t) => {
  const folder = scratch();
  const child = spawn(process.execPath, [
    CLI,
    "track",
    "-",
    "--tf",
    (await device()).path,
    "--json",
    "--csv",
    join(folder, "t.csv"),
  ]);
  child.stdin.write(Buffer.from(Int16Array.from((await clip(10)).subarray(0, 4000), (x) => 30_000 * x).buffer));
  t.like(JSON.parse((await once(child.stdout, "data"))[0]), { start: 0, end: 0.25 });
  t.false(readdirSync(folder).includes("t.csv"));
  child.kill("SIGINT");
  t.deepEqual([(await once(child, "exit"))[0], readdirSync(folder)], [130, ["t.csv"]]);
  t.regex(readFileSync(join(folder, "t.csv"), "utf8"), /^start,end,id,angle,confidence\n0,0.25,/);
});

test("localize reads one recording from standard input, as a file or as raw samples", async (t) => {
  const [samples, { path: tf }] = [await clip(70), await device()];
  const localized = (input, ...more) => cli(["localize", "-", "--tf", tf, "--json", ...more], { input });
  const { sources } = await localize(samples, { tf });
  t.deepEqual(localized(wav(samples)).lines, [{ file: "-", sources }]);
  t.deepEqual(localized(wav(samples).subarray(44), "--raw-format", "f32le").lines, [{ file: "-", sources }]);
  const mp3 = localized(readFileSync(join(__dirname, "fixtures", "audio", "tone.mp3")));
  t.notRegex(mp3.stderr, /raw/);
  t.like(localized(""), { status: 1, stderr: "error: The stream is empty: it ended before any audio came\n" });
});

test("track --format odas prints ODAS's messages, in which a talker keeps their slot", async (t) => {
  const talk = put(join(scratch(), "a.wav"), wav(joinSamples([await clip(60), await clip(200, { voice: 7 })])));
  const call = ["track", talk, "--tf", (await device()).path, "--sources", "auto"];
  const [{ text }, { lines }] = [cli([...call, "--format", "odas"]), cli([...call, "--json"])];
  // The format strings of snk_tracks_process_format_text_json.
  const source = / {8}\{ "id": \d+, "tag": "\w*", "x": N, "y": N, "z": N, "activity": N \}/.source.replaceAll(
    "N",
    "-?\\d\\.\\d{3}",
  );
  const messages = text.match(
    new RegExp(`\\{\n {4}"timeStamp": \\d+,\n {4}"src": \\[\n(${source},\n){3}${source}\n {4}\\]\n\\}\n`, "g"),
  );
  t.is(messages.join(""), text);
  const slots = new Map();
  for (const [index, { timeStamp, src }] of messages.map((message) => JSON.parse(message)).entries()) {
    t.is(timeStamp, Math.round(125 * lines[index].end));
    t.is(src.filter(({ id }) => id > 0).length, lines[index].sources.length);
    for (const { id, angle, speaking } of lines[index].sources) {
      const slot = src.findIndex((own) => own.id === id);
      t.true(apart((Math.atan2(src[slot].y, src[slot].x) * 180) / Math.PI, angle) < 0.1);
      t.deepEqual([src[slot].activity > 0, slot], [speaking, slots.get(id) ?? slot]);
      slots.set(id, slot);
    }
  }
  t.is(slots.size, 2);
});

posix("a closed pipe ends the command quietly", async (t) => {
  const child = spawn(process.execPath, [
    CLI,
    "track",
    put(join(scratch(), "a.wav"), wav(noise(60 * RATE))),
    "--tf",
    (await device()).path,
  ]);
  child.stdout.destroy();
  let said = "";
  child.stderr.on("data", (text) => (said += text));
  t.deepEqual([(await once(child, "close"))[0], said], [0, ""]);
});

posix("a run that fails, is interrupted or loses its pipe leaves the earlier table and labels", async (t) => {
  const [speech, { path: tf }] = [joinSamples(Array(100).fill(await clip(10))), await device()];
  const ended = async (samples, disturb) => {
    const folder = scratch();
    const [csv, labels] = ["t.csv", "t.txt"].map((name) => put(join(folder, name), "earlier"));
    const input = put(join(scratch(), "a.wav"), wav(samples));
    const child = spawn(process.execPath, [CLI, "track", input, "--tf", tf, "--csv", csv, "--labels", labels]);
    child.stdout.once("data", () => disturb(child)).resume();
    const [code] = await once(child, "close");
    t.deepEqual(
      readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8")),
      ["earlier", "earlier"],
    );
    return code;
  };
  t.is(await ended(speech.slice(0, 30 * RATE).fill(NaN, -10), () => {}), 1);
  t.is(await ended(speech, (child) => child.kill("SIGINT")), 130);
  t.is(await ended(speech, (child) => child.stdout.destroy()), 141);
});

posix("a batch that a closed pipe cuts short does not exit with 0", async (t) => {
  const [folder, output] = [scratch(), scratch()];
  for (let index = 0; index < 20; index++) put(join(folder, `${index}.wav`), wav(noise(5 * RATE)));
  const child = spawn(process.execPath, [CLI, "enhance", folder, "--threads", "1", "-o", output]);
  child.stdout.destroy();
  t.is((await once(child, "close"))[0], 141);
  t.true(readdirSync(output).length < 20);
});

posix("a disk that fills leaves the earlier output whole, and nothing half-written", (t) => {
  const [input, output] = [put(join(scratch(), "a.wav"), wav(noise(10 * RATE))), scratch()];
  put(join(output, "a_output.wav"), "earlier");
  const { status, stderr } = spawnSync("sh", [
    "-c",
    'ulimit -f 100; exec "$@"',
    "sh",
    process.execPath,
    CLI,
    "enhance",
    input,
    "-o",
    output,
  ]);
  t.regex(String(stderr), /a_output.wav cannot be written/);
  t.deepEqual(
    [status, readdirSync(output), readFileSync(join(output, "a_output.wav"), "utf8")],
    [1, ["a_output.wav"], "earlier"],
  );
});
