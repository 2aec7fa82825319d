// Live from a sound card. A PulseAudio server of the test's own, with null sinks, stands in for the hardware.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import ava from "ava";
import { calibrate } from "../ts";
import { native } from "../ts/core/native";
import { CIRCLE, heard, voice } from "./arrays";
import { apart, CLI, cli, joinSamples, noise, program, put, RATE, scratch, SILENT } from "./support";

const test = program("pulseaudio") && program("pactl") ? ava.serial : ava.skip;
/** As ALSA's cards have it, and not as the server would name four channels. */
const BOARD = ["rate=16000", "channels=4", "channel_map=front-left,front-right,rear-left,rear-right"];
const RAW = ["--raw", "--format=float32le", "--rate=16000", "--latency-msec=100", "--no-remap", "--no-remix"];

async function server(t) {
  const folder = scratch();
  const socket = join(folder, "socket");
  const env = { ...process.env, HOME: folder, XDG_RUNTIME_DIR: folder, PULSE_SERVER: `unix:${socket}` };
  const modules = [
    `module-native-protocol-unix auth-anonymous=1 socket=${socket}`,
    `module-null-sink sink_name=board format=float32le norewinds=1 ${BOARD.join(" ")}`,
    "module-null-sink sink_name=room format=float32le norewinds=1 rate=16000 channels=1",
    "module-null-sink sink_name=speaker format=float32le norewinds=1 rate=16000 channels=1",
  ];
  const started = (command, args) => {
    const child = spawn(command, args, { env });
    child.said = "";
    child.stderr.on("data", (text) => (child.said += text));
    child.stdin.on("error", () => {});
    t.teardown(() => child.kill("SIGKILL"));
    return child;
  };
  started("pulseaudio", ["-n", "--exit-idle-time=-1", "--use-pid-file=no", ...modules.flatMap((own) => ["-L", own])]);
  const pactl = (...args) => execFileSync("pactl", args, { env, encoding: "utf8" });
  while (!existsSync(socket) || !pactl("list", "short", "sinks").includes("speaker")) await setTimeout(50);
  pactl("set-default-source", "board.monitor");
  return {
    env,
    pactl,
    started,
    run: (...args) => started(process.execPath, [CLI, ...args]),
    play: (sink, channels) =>
      started("pacat", [...RAW, `--device=${sink}`, `--channels=${channels.length}`]).stdin.end(
        native().toBytes(native().interleave(channels), 32),
      ),
  };
}

async function tracking(t) {
  const [card, output] = [await server(t), join(scratch(), "tf.npz")];
  await calibrate({ microphones: CIRCLE }, { selfTest: false, output, ...SILENT });
  const child = card.run("track", "--input-device", "default", "--tf", output, "--json");
  const lines = [];
  createInterface(child.stdout).on("line", (line) =>
    lines.push({ ...JSON.parse(line), came: performance.now() / 1000 }),
  );
  const until = async (seconds) => {
    while (!(lines.at(-1)?.end >= seconds) && child.exitCode === null) await setTimeout(20);
  };
  await until(0.25);
  return { ...card, child, lines, until };
}

test("devices lists the sound cards, and a wrong name lists them too", async (t) => {
  const { env } = await server(t);
  const { lines } = cli(["devices", "--json"], { env });
  t.like(lines[0], { id: "board.monitor", direction: "input", default: true, channels: 4, sampleRate: RATE });
  t.deepEqual(lines.map(({ direction }) => direction).toSorted(), [
    ...Array(3).fill("input"),
    ...Array(3).fill("output"),
  ]);
  const refusal = (name) => cli(["enhance", "--input-device", name, "--output-device", "speaker"], { env });
  t.regex(refusal("headset").stderr, /input device "headset" does not exist. There are "board.monitor", "room/);
  t.regex(refusal("monitor").stderr, /could be any of/);
  t.is(refusal("headset").status, 1);
});

ava("with no sound system, there are no devices", (t) => {
  const env = {
    ...process.env,
    PULSE_SERVER: `unix:${scratch()}/none`,
    ALSA_CONFIG_PATH: put(join(scratch(), "a.conf"), ""),
  };
  const { status, lines } = cli(["devices", "--json"], { env });
  t.is(status, 0);
  if (process.platform !== "linux") return;
  t.deepEqual(lines, []);
  t.regex(cli(["enhance", "--input-device", "default"], { env }).stderr, /^error: The input device "default" .*\n$/);
});

test("track follows a talker on four channels, and says when the device is unplugged", async (t) => {
  const { child, lines, until, play, pactl } = await tracking(t);
  play(
    "board",
    (await heard(CIRCLE, 130)).samples.map((own) => joinSamples([own, own])),
  );
  await until(6);
  const angles = lines.flatMap(({ sources }) => sources.map(({ angle }) => angle));
  t.true(angles.length >= 8 && angles.every((angle) => apart(angle, 130) < 5), String(angles));
  pactl("unload-module", /^(\d+)\tmodule-null-sink\tsink_name=board/m.exec(pactl("list", "short", "modules"))[1]);
  t.is((await once(child, "close"))[0], 1);
  t.regex(child.said, /input device "default" gives no more sound: it was unplugged/);
});

test("an overrun is said, and times stay true across it", async (t) => {
  const { child, lines, until, pactl } = await tracking(t);
  await until(1.5);
  // While a source is suspended, its sound is lost.
  pactl("suspend-sink", "board", "1");
  await setTimeout(1500);
  pactl("suspend-sink", "board", "0");
  await until(5);
  child.kill("SIGSTOP");
  await setTimeout(5000);
  child.kill("SIGCONT");
  await until(13);
  t.regex(child.said, /overrun at [12]\.\d s: [12]\.\d\d s were lost/);
  const lag = (some) => Math.min(...some.map(({ came, end }) => came - end));
  t.true(Math.abs(lag(lines.slice(-6)) - lag(lines.slice(0, 6))) < 0.15, child.said);
});

test("enhance plays what the microphone hears, with less noise", async (t) => {
  const { run, started, play, pactl } = await server(t);
  run("enhance", "--input-device", "room", "--output-device", "speaker");
  while (pactl("list", "short", "sink-inputs") === "") await setTimeout(50);
  const chunks = [];
  started("parec", [...RAW, "--device=speaker.monitor", "--channels=1"]).stdout.on("data", (own) => chunks.push(own));
  const speech = joinSamples([new Float32Array(2 * RATE), await voice(2), new Float32Array(3 * RATE)]);
  const hiss = noise(speech.length, 4, 0.02);
  play("room", [speech.map((sample, at) => sample + hiss[at])]);
  while (Buffer.concat(chunks).length < 4 * 7.5 * RATE) await setTimeout(50);
  const played = new Float32Array(Uint8Array.from(Buffer.concat(chunks).subarray(0, 4 * 7.5 * RATE)).buffer);
  const energy = (samples) => samples.reduce((sum, sample) => sum + sample ** 2, 0);
  t.true(Math.abs(10 * Math.log10(energy(played) / energy(speech))) < 2);
  t.true(energy(played.subarray(-RATE / 2)) < 0.03 * energy(hiss.subarray(-RATE / 2)));
});
