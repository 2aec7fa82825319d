import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { calibrate, diarize, UsageError } from "../ts";
import { CIRCLE, heard } from "./arrays";
import { meeting, speakingAt } from "./meetings";
import { apart, cli, clip, device, joinSamples, noise, put, RATE, scratch, SILENT, warningsInto, wav } from "./support";

const circle = calibrate({ microphones: CIRCLE }, { selfTest: false });
const inTurn = (...seats) => seats.map(([voice, angle], turn) => [voice, angle, 0.5 + 3.5 * turn]);
/** Who speaks in the middle of each turn, as letters in the order in which they first speak. */
function pattern(found, turns) {
  const ids = turns.map(([, , start]) => speakingAt(found, start + 1.5).join("+"));
  return ids.map((id) => "abcdefgh"[[...new Set(ids)].indexOf(id)]).join("");
}
const THREE = inTurn([0, 50], [1, 170], [2, 290], [0, 50], [1, 170], [0, 50]);

for (const [name, microphones] of Object.entries({ "one microphone": undefined, "an array": CIRCLE })) {
  test(`diarize counts people, orders them by their talking and finds their seats, with ${name}`, async (t) => {
    const [tf, recording] = [microphones ? await circle : (await device()).tf, await meeting(THREE, microphones)];
    const found = await diarize(recording, { tf });
    t.deepEqual(
      THREE.map(([, , start]) => speakingAt(found, start + 1.5)),
      [[1], [2], [3], [1], [2], [1]],
    );
    t.is(found.seconds, 22);
    t.deepEqual(speakingAt(found, 21.8), []);
    for (const [index, { id, angle, confidence, seconds }] of found.speakers.entries()) {
      t.true(
        id === index + 1 && apart(angle, [50, 170, 290][index]) < 5 && confidence > 0.7,
        `${angle}, ${confidence}`,
      );
      t.true(Math.abs(seconds / (3 * (3 - index)) - 1) < 0.25, `${seconds} s`);
    }
    t.true(found.turns.every(({ id, angle }) => apart(angle, found.speakers[id - 1].angle) < 5));
    t.is((await diarize(recording, { tf, sources: 2 })).speakers.length, 2);
    t.is((await diarize(recording, { tf, sources: 4 })).speakers.length, 4);
  });
}

test("it marks an overlap, and follows two who swap seats", async (t) => {
  const overlapping = [...inTurn([0, 30], [1, 200], [0, 30], [1, 200]), [0, 30, 15], [1, 200, 16.5]];
  const found = await diarize(await meeting(overlapping, CIRCLE), { tf: await circle });
  t.deepEqual(
    [15.7, 17.3, 18.8].map((seconds) => speakingAt(found, seconds).length),
    [1, 2, 1],
  );
  const swapped = inTurn([0, 30], [1, 200], [0, 30], [1, 200], [0, 200], [1, 30], [0, 200], [1, 30]);
  t.is(pattern(await diarize(await meeting(swapped, CIRCLE), { tf: await circle }), swapped), "abababab");
});

test("it counts one person, eight, and two who sit 20° apart", async (t) => {
  const eight = inTurn(...Array.from({ length: 8 }, (_, voice) => [voice, (135 * voice) % 360]));
  for (const [turns, expected] of [
    [inTurn([3, 100], [3, 100], [3, 100], [3, 100]), "aaaa"],
    [eight, "abcdefgh"],
    [inTurn([0, 100], [1, 120], [0, 100], [1, 120]), "abab"],
  ]) {
    const found = await diarize(await meeting(turns, CIRCLE), { tf: await circle });
    t.deepEqual([pattern(found, turns), found.speakers.length], [expected, new Set(expected).size]);
  }
});

test("a walker is one person, whose turns have a speed", async (t) => {
  const walk = await clip(340, { speed: 15, seconds: 14 });
  const { speakers, turns } = await diarize(walk, { tf: (await device()).tf });
  t.is(speakers.length, 1);
  for (const { start, end, angle, speed } of turns)
    t.true(apart(angle, 340 + (15 * (start + end)) / 2) < 10 && Math.abs(speed - 15) < 5, `${angle}°, ${speed}°/s`);
});

test("two who speak at once throughout a clip are both found", async (t) => {
  for (const [audio, tf] of [
    [await clip([60, 250]), (await device()).tf],
    [await heard(CIRCLE, [60, 250]), await circle],
  ]) {
    const angles = (await diarize(audio, { tf })).speakers.map(({ angle }) => angle).toSorted((a, b) => a - b);
    t.true(angles.length === 2 && apart(angles[0], 60) <= 10 && apart(angles[1], 250) <= 10, String(angles));
  }
});

test("with no calibration it goes by the voices, gives no angle, and says what one would add", async (t) => {
  const [warnings, turns] = [[], inTurn([0, 50], [1, 50], [0, 50], [1, 50], [0, 50])];
  const found = await diarize((await meeting(turns, [[0, 0]])).samples[0], warningsInto(warnings));
  t.is(pattern(found, turns), "ababa");
  t.true([...found.speakers, ...found.turns].every(({ angle }) => angle === null));
  t.regex(warnings.join(), /voices alone\. A calibration .*adds each person's angle/);
  await t.throwsAsync(diarize(noise(RATE), { channel: "all" }), { instanceOf: UsageError, message: /--tf/ });
});

test("no speech gives no speaker, and no samples an error", async (t) => {
  const [{ tf }, warnings] = [await device(), []];
  for (const options of [{ tf }, { tf, sources: 2 }, {}])
    for (const samples of [new Float32Array(5 * RATE), noise(20 * RATE), noise(10)])
      t.like(await diarize(samples, { ...options, ...warningsInto(warnings) }), { speakers: [], turns: [] });
  t.regex(warnings.join(), /too little speech for 2 people/);
  await t.throwsAsync(diarize(new Float32Array(0), { tf }), { message: /is empty/ });
  await t.throwsAsync(diarize(noise(RATE), { tf, sources: 9 }), { instanceOf: UsageError });
});

test("the turns do not depend on the level, the threads or a long silence", async (t) => {
  const [{ tf }, { samples }] = [await device(), await meeting(THREE)];
  const expected = await diarize(samples[0], { tf });
  t.deepEqual(await diarize(samples[0], { tf, threads: 1 }), expected);
  t.is(
    pattern(
      await diarize(
        samples[0].map((sample) => 1e-3 * sample),
        { tf },
      ),
      THREE,
    ),
    "abcaba",
  );
  // The second look takes 100 s at a time.
  const late = await diarize(joinSamples([new Float32Array(91 * RATE), samples[0]]), { tf, ...SILENT });
  t.is(
    pattern(
      late,
      THREE.map(([voice, angle, start]) => [voice, angle, start + 91]),
    ),
    "abcaba",
  );
});

test("the command writes RTTM, a table, labels and a plot, in which a name stays text", async (t) => {
  const [folder, { path: tf }] = [scratch(), await device()];
  const file = put(join(folder, "=a <b>&.wav"), wav((await meeting(THREE)).samples));
  const [csv, labels, plot] = ["t.csv", "t.txt", "t.svg"].map((name) => join(folder, name));
  const flags = ["--tf", tf, "-o", join(folder, "out"), "--csv", csv, "--labels", labels, "--plot", plot];
  const [{ turns, output }] = cli(["diarize", file, ...flags, "--json"]).lines;
  const rows = (path, separator) =>
    readFileSync(path, "utf8")
      .trim()
      .split("\n")
      .map((row) => row.split(separator));
  t.is(output, join(folder, "out", "=a <b>&.rttm"));
  t.deepEqual(
    rows(output, " "),
    turns.map(({ start, end, id }) =>
      `SPEAKER =a_<b>& 1 ${start.toFixed(3)} ${(end - start).toFixed(3)} <NA> <NA> ${id} <NA> <NA>`.split(" "),
    ),
  );
  t.deepEqual(rows(csv, ","), [
    ["file", "start", "end", "id", "angle"],
    ...turns.map(({ start, end, id, angle }) => [file, start, end, id, angle].map(String)),
  ]);
  t.deepEqual(
    rows(labels, "\t").map(([start, end, text]) => [Number(start), Number(end), text]),
    turns.map(({ start, end, id, angle }) => [start, end, `speaker ${id} at ${Math.round(angle)}°`]),
  );
  t.regex(readFileSync(plot, "utf8"), /Who spoke when in =a &#60;b&#62;&#38;\.wav.*speaker 3, \d+%.*angle/s);
  t.regex(cli(["diarize", file, "--tf", tf]).text, /3 speaker\(s\) in \d+ turn\(s\)\n {2}speaker 1 at \d+\.\d°/);

  put(join(folder, "broken.wav"), "no audio");
  const batch = cli(["diarize", join(folder, "broken.wav"), file, "--tf", tf, "-o", join(folder, "batch"), "--json"]);
  t.like(batch, { status: 1, lines: [{ file: join(folder, "broken.wav") }, { turns }] });
  t.false(existsSync(join(folder, "batch", "broken.rttm")));
  t.regex(cli(["diarize", file, file, "--plot", plot]).stderr, /plot is for one recording, but there are 2/);
});
