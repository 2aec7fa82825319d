import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import * as api from "../ts";
import { collect } from "../ts/audio/batch";
import { readGeometry } from "../ts/files/geometry";
import { BOARD_NAMES } from "../ts/files/geometry/boards";
import { CIRCLE, heard } from "./arrays";
import { apart, cli, noise, put, scratch, SILENT, wav } from "./support";

const read = async (name, text) => (await readGeometry(put(join(scratch(), name), text))).array;
const THREE = [
  [0.032, 0, 0],
  [0, 0.032, 0],
  [-0.032, 0, 0.01],
];

test("positions are read from a CSV however it was saved, and from Acoular's XML", async (t) => {
  for (const [name, text] of [
    ["bare.csv", "0.032,0\n0,0.032\n-0.032,0,0.01\n"],
    ["titled.csv", "Our robot\n\n0,032;0;0\n0;0,032;0\n-0,032;0;0,01\n"],
    ["savetxt.csv", "# x y z\n3.2e-02 0 0\n0 3.2e-02 0\n-3.2e-02 0 1e-02\n"],
    ["named.csv", "\uFEFFname,Z (mm),X (mm),Y (mm)\r\na,0,32,0\r\nb,0,0,32\r\nc,10,-32,0\r\n"],
    ["named.tsv", "x_cm\ty_cm\tz_cm\n3.2\t0\t0\n# spare\n0\t3.2\t0\n-3.2\t0\t1\n"],
    [
      "acoular.xml",
      `<?xml version="1.0"?><MicArray>${THREE.map(([x, y, z]) => `<pos z="${z}" x=" ${x}" y="${y}"/>`).join("")}</MicArray>`,
    ],
  ])
    t.deepEqual(await read(name, text), { microphones: THREE, channels: [0, 1, 2], of: 3 }, name);
  t.deepEqual((await read("some.csv", "channel,x,y\n3,0.04,0\n1,-0.04,0\n")).channels, [3, 1]);
  for (const [name, text, message] of [
    ["error.csv", "x,y\n#REF!,0\n0,0.03\n0.03,0\n", /line 2: x must be a number/],
    ["error.csv", "#REF!,0\n0,0.03\n0.03,0\n", /microphone 0 must be/],
    ["cut.xml", '<MicArray><pos x="0" y="0"/><pos x="0.1" y="0"/>', /cut off/],
    ["other.cfg", "[section]\nkey = 1\n", /no configuration of ODAS/],
  ])
    await t.throwsAsync(read(name, text), { message });
});

test("ODAS's configuration gives the positions, and its channels from 0", async (t) => {
  const mics = THREE.map((place) => `{ mu = ( ${place.join(", ")} ); sigma2 = ( 0, 0, 0 ); }`).join(",\n");
  const text = `raw: { nChannels = 6; path = "http://x"; }\n# mu = (9, 9, 9);\nmapping: { map: (2, 3, 5); }\n/* map: (1) */ general: { mics = (${mics}); };`;
  t.deepEqual(await read("odas.cfg", text), { microphones: THREE, channels: [1, 2, 4], of: 6 });
});

test("a board is known by name, with its channels, unless a file has that name", async (t) => {
  for (const name of BOARD_NAMES) t.true((await readGeometry(name)).array.microphones.length > 1);
  const folder = scratch();
  t.is(
    cli(["calibrate", "ReSpeaker USB", "-o", "tf.npz", "--plot", "board.svg", "--no-self-test"], { cwd: folder })
      .status,
    0,
  );
  t.regex(readFileSync(join(folder, "board.svg"), "utf8"), /playback on 5[^]*>0°<[^]*>1<[^]*>4</);
  const square = [
    [-1, -1],
    [1, -1],
    [1, 1],
    [-1, 1],
  ].map((signs) => signs.map((sign) => 0.023 * sign));
  const { samples } = await heard(square, 200);
  const six = wav([noise(samples[0].length), ...samples, new Float32Array(samples[0].length)]);
  t.true(apart((await api.localize(six, { tf: join(folder, "tf.npz") })).sources[0].angle, 200) < 3);

  put(join(folder, "kinect"), "not sound");
  t.regex(cli(["calibrate", "kinect", "-o", "other.npz"], { cwd: folder }).stderr, /^error: kinect /);
  await t.throwsAsync(api.calibrate("respeaker-9"), { message: /none of the boards respeaker-usb/ });
  await t.throwsAsync(api.calibrate({ microphones: CIRCLE, playback: [3] }), { message: /playback must list/ });
});

test("a mono file for each microphone is one recording", async (t) => {
  const [folder, tf] = [scratch(), await api.calibrate({ microphones: CIRCLE }, { selfTest: false })];
  const stored = async (angle, name) => {
    const { samples } = await heard(CIRCLE, angle);
    return [
      samples.map((own, at) => put(join(folder, name(at + 1)), wav(own))),
      await api.localize(wav(samples), { tf }),
    ];
  };
  const [files, whole] = await stored(70, (at) => `ES2002a.Array1-0${at}.wav`);
  const [, other] = await stored(250, (at) => `F01_BUS.CH${at}.wav`);
  const found = await api.localize([folder], { tf });
  t.deepEqual(
    found.map(({ sources }) => sources),
    [whole.sources, other.sources],
  );
  t.deepEqual((await api.localize({ files }, { tf })).sources, whole.sources);
  t.true(apart((await collect(api.track({ files }, { tf }))).at(-3).sources[0].angle, 70) < 3);
  t.is((await api.diarize({ files }, { tf })).speakers.length, 1);

  put(files[2], wav(noise(4000), 8000));
  await t.throwsAsync(api.localize({ files }, { tf, ...SILENT }), { message: /Array1-03.*8000/ });
});
