import { EventEmitter, once } from "node:events";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import test from "ava";
import { WebSocket } from "ws";
import { calibrate, localize, track } from "../ts";
import { collect } from "../ts/audio/batch";
import { Device } from "../ts/service/device";
import { follow } from "../ts/server/live";
import { LIMITS } from "../ts/service/protocol";
import { takeOf } from "./rounds";
import { serving } from "./serving";
import { cli, clip, device, joinSamples, RATE, SILENT, wav } from "./support";

/** Sends the path and the headers as they are, which `fetch` would tidy. */
async function statusOf({ port }, path, headers = {}, method = "GET") {
  const asked = request({ host: "127.0.0.1", port, path, headers, method, agent: false }).on("error", () => {});
  asked.flushHeaders();
  const [response] = await once(asked, "response");
  asked.destroy();
  return response.statusCode;
}

const socketTo = (url, route, options) => new WebSocket(new URL(route, url).href.replace("http", "ws"), options);
const post = (url, route, body) => fetch(new URL(route, url), { method: "POST", body });

test("it answers its own page alone, and serves its own files alone", async (t) => {
  const { url } = await serving(t);
  const own = url.pathname;
  t.is(url.hostname, "127.0.0.1");
  t.is(await statusOf(url, own), 200);
  t.is(
    await statusOf(url, `${own}page.js`, { Host: `localhost:${url.port}`, Origin: `http://localhost:${url.port}` }),
    200,
  );
  for (const path of ["/", "/page.js", `/${"x".repeat(own.length - 2)}/`, `${own.slice(0, -2)}/`])
    t.is(await statusOf(url, path), 403, path);
  for (const headers of [
    { Host: `site.example:${url.port}` },
    { Origin: "http://site.example" },
    { Origin: "null" },
    { Origin: "http://127.0.0.1:1" },
  ])
    t.is(await statusOf(url, own, headers), 403, JSON.stringify(headers));
  for (const path of ["../cli.js", "..%2Fcli.js", "../../package.json", "/page.js", "constructor"])
    t.is(await statusOf(url, own + path), 404, path);
  await t.throwsAsync(once(socketTo(url, "alive", { origin: "http://site.example" }), "open"), { message: /403/ });
  await t.throwsAsync(once(socketTo(url, "/wrong/track"), "open"), { message: /403/ });
  t.regex((await fetch(url)).headers.get("content-security-policy"), /default-src 'self'/);
  t.not((await serving(t)).url.pathname, own);
  t.regex(cli(["serve", "--port", url.port]).stderr, /cannot be opened: it is in use/);
});

test("it keeps to its limits", async (t) => {
  const { url } = await serving(t, "--tf", (await device()).path);
  t.is(await statusOf(url, `${url.pathname}localize`, { "Content-Length": LIMITS.uploadBytes + 1 }, "POST"), 413);
  t.is(await statusOf(url, `${url.pathname}localize`, { "Transfer-Encoding": "chunked" }, "POST"), 411);
  const sockets = Array.from({ length: LIMITS.sockets }, () => socketTo(url, "track"));
  await Promise.all(sockets.map((socket) => once(socket, "open")));
  await t.throwsAsync(once(socketTo(url, "track"), "open"), { message: /503/ });
  sockets[0].send(new Uint8Array(LIMITS.messageBytes + 4));
  await once(sockets[0], "close");
  sockets[1].send("no samples");
  t.regex(String((await once(sockets[1], "message"))[0]), /32-bit floats/);
  t.is((await fetch(new URL("plan?step=0", url))).status, 400);
  t.is((await post(url, "calibrate?take=..:3", "abc")).status, 400);
});

test("it gives what the functions give, under the user's own file names", async (t) => {
  const [{ url, temporary }, audio] = [await serving(t), await clip(120)];
  t.is((await post(url, "localize", wav(audio))).status, 409);
  const { take, reference } = await takeOf({ step: 30, turnSeconds: 1 });
  const summary = await (
    await post(url, `calibrate?step=30&turnSeconds=1&take=20:${wav(take).length}`, wav(take))
  ).json();
  const tf = await calibrate(take, { reference, ...SILENT });
  t.deepEqual([summary.angles, summary.selfTest.expectedAccuracy], [tf.angles, tf.report.selfTest.expectedAccuracy]);
  const named = `localize?${new URLSearchParams({ name: "../$&<b>.wav" })}`;
  const found = await (await post(url, named, wav(audio))).json();
  t.deepEqual([found.file, found.sources], ["../$&<b>.wav", (await localize(audio, { tf })).sources]);
  t.regex(await (await post(url, named, "no sound")).text(), /^\.\.\/\$&<b>\.wav is not /);

  t.is((await post(url, "calibration?name=bad.npz", "no calibration")).status, 422);
  t.is((await (await fetch(new URL("calibration", url))).json()).angles.length, 12);
  t.is((await (await post(url, "calibration", readFileSync((await device()).path))).json()).angles.length, 72);
  t.deepEqual(readdirSync(temporary), []);
});

test("a live stream gives the lines of track, with each direction's score", async (t) => {
  const [{ path }, audio] = [await device(), await clip(200)];
  const expected = await collect(track(audio, { tf: path, scores: true }));
  const [socket, lines] = [socketTo((await serving(t, "--tf", path)).url, `track?sampleRate=${RATE}`), []];
  await once(socket, "open");
  for (let at = 0; at < audio.length; at += 1000) socket.send(audio.slice(at, at + 1000));
  await new Promise((resolve) =>
    socket.on(
      "message",
      (data) => lines.push(...[JSON.parse(data).line ?? []].flat()) === expected.length && resolve(),
    ),
  );
  t.deepEqual(lines, expected);
  const { scores } = lines.at(-1);
  t.is(scores.length, 72);
  t.is(scores.toSorted((a, b) => b.score - a.score)[0].angle, 200);
  t.true(Math.abs(scores.reduce((sum, { score }) => sum + score, 0) - 1) < 0.01);
});

test("lines for a page that does not read them are dropped, not kept", async (t) => {
  const [own, audio] = [new Device(), await clip(200)];
  await own.use("tf", (await device()).tf, {});
  const socket = Object.assign(new EventEmitter(), { bufferedAmount: 0, pause() {}, resume() {}, close() {} });
  socket.send = (text) => (socket.bufferedAmount += text.length);
  const done = follow(socket, new URLSearchParams(), own, {});
  for (let repeat = 0; repeat < 6; repeat++) socket.emit("message", Buffer.from(audio.buffer), true);
  for (let before = -1; socket.bufferedAmount < 60_000 || socket.bufferedAmount > before; await setTimeout(500))
    before = socket.bufferedAmount;
  socket.emit("close");
  await done;
  // Its 72 lines have some 2500 bytes each.
  t.true(socket.bufferedAmount > 60_000 && socket.bufferedAmount < 70_000, String(socket.bufferedAmount));
});

test("the work of a client that hangs up is dropped", async (t) => {
  const { url, temporary } = await serving(t, "--tf", (await device()).path);
  const body = wav(joinSamples(Array(300).fill(await clip(40))));
  const asked = request(new URL("tracks", url), { method: "POST" }).on("error", () => {});
  await new Promise((resolve) => asked.end(body, resolve));
  const files = () => readdirSync(temporary, { recursive: true });
  const isReceived = (name) => name.endsWith("upload") && statSync(join(temporary, name)).size === body.length;
  while (!files().some(isReceived)) await setTimeout(20);
  asked.destroy();
  // Had it gone on, it would have begun a track beside the upload.
  const seen = new Set();
  for (let now = files(); now.length > 0; now = files()) {
    for (const name of now) seen.add(name);
    await setTimeout(5);
  }
  t.is(seen.size, 2, [...seen].join());
});

test("Ctrl-C stops it in the middle of an upload, and leaves nothing behind", async (t) => {
  const { url, temporary, stop } = await serving(t, "--tf", (await device()).path);
  const socket = socketTo(url, "track").on("error", () => {});
  await once(socket, "open");
  request(new URL("localize", url), { method: "POST", headers: { "Content-Length": 1000 } })
    .on("error", () => {})
    .write("RIFF");
  while (readdirSync(temporary).length === 0) await setTimeout(20);
  t.deepEqual(await stop(), { code: 130, said: "" });
  t.deepEqual(readdirSync(temporary), []);
});
