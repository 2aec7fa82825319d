// The promises of docs/architecture.md about the Rust crates, and its example.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { localize } from "../ts";
import { clip, device, put, ROOT, scratch, wav } from "./support";

/** Each file of a crate, by the path of its module. */
function modulesOf(crate) {
  const folder = join(ROOT, "crates", crate, "src");
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".rs"));
  const nameOf = (file) => file.replace(/(^lib|[\\/]mod)?\.rs$/, "").replaceAll(/[\\/]/g, "::");
  return new Map(
    files.map((file) => [nameOf(file), readFileSync(join(folder, file), "utf8").replaceAll(/^\s*\/\/.*/gm, "")]),
  );
}

/** The paths that a `use` tree names, such as `a::b` and `a::c` for `a::{b, c}`. */
function expanded(tree) {
  const [, before, inner, after] = /^([^]*?)((?:\w+::)+\{[^{}]*\})([^]*)$/.exec(tree) ?? [];
  if (!inner) return tree.split(",").map((path) => path.trim());
  const [prefix, items] = inner.slice(0, -1).split("{");
  return expanded(before + items.split(",").map((item) => prefix + item.trim()) + after);
}

/** The modules whose items this one uses. A parent that only declares and re-exports its children uses none. */
function importsOf(name, modules) {
  const parts = name ? name.split("::") : [];
  const text = modules.get(name).replaceAll(/^pub(\(\w+\))? use [^;]*;/gm, "");
  const trees = [...text.matchAll(/\buse ([^;]*);|\b((?:crate|super)(?:::\w+)+)/g)].map(
    (match) => match[1] ?? match[2],
  );
  return trees.flatMap(expanded).flatMap((path) => {
    const steps = path.split("::");
    const ups = steps.filter((step) => step === "super").length;
    const whole = steps[0] === "crate" ? steps.slice(1) : [...parts.slice(0, parts.length - ups), ...steps.slice(ups)];
    const module =
      whole.map((_, at) => whole.slice(0, at + 1).join("::")).findLast((known) => modules.has(known)) ?? "";
    const item = whole[module ? module.split("::").length : 0]?.replace("*", "");
    const reExport = new RegExp(`^pub(?:\\(\\w+\\))? use (\\w+)::[^;]*\\b${item}\\b`, "m").exec(modules.get(module));
    const home = reExport ? [module, reExport[1]].filter(Boolean).join("::") : module;
    return home !== name && modules.has(home) ? [home] : [];
  });
}

function cycleIn(modules) {
  const done = new Set();
  const visit = (name, trail) => {
    if (trail.includes(name)) return [...trail.slice(trail.indexOf(name)), name];
    if (done.has(name)) return undefined;
    done.add(name);
    return importsOf(name, modules).reduce((found, next) => found ?? visit(next, [...trail, name]), undefined);
  };
  return [...modules.keys()].reduce((found, name) => found ?? visit(name, []), undefined);
}

test("the modules of the core's crates import each other in no circle", (t) => {
  const circular = { "": "pub use a::A;", a: "use crate::b::{B, c::{C, D}};", b: "", "b::c": "use super::super::A;" };
  t.deepEqual(cycleIn(new Map(Object.entries(circular))), ["a", "b::c", "a"]);
  for (const crate of ["addon", "engine", "diarize", "separate", "track", "calibrate", "localize", "device"])
    t.is(cycleIn(modulesOf(crate)), undefined, crate);
});

test("the engine touches no file, environment or global state", (t) => {
  for (const [name, text] of modulesOf("engine"))
    t.notRegex(text, /\b(fs|path|env|process)::|\bnapi|^\s*static /m, name);
});

test("the Cargo example finds what the package finds", async (t) => {
  const [{ path: tf }, talk] = [await device(), put(join(scratch(), "talk.wav"), wav(await clip(123)))];
  // With the flags of `npm run test:rust`, which has built it.
  const cargo =
    "build --quiet --release --target host-tuple --workspace --exclude benchmarks --example localize --message-format json";
  const built = execFileSync("cargo", cargo.split(" "), { cwd: ROOT, encoding: "utf8", maxBuffer: 1 << 28 });
  const { executable } = built
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .findLast((line) => line.executable);
  const [{ angle, confidence }] = (await localize(talk, { tf })).sources;
  t.true(Math.abs(angle - 123) < 5);
  t.is(
    execFileSync(executable, [join(ROOT, "models"), tf, talk], { encoding: "utf8" }),
    `${talk}: ${angle.toFixed(1)}° (confidence ${confidence.toFixed(2)})\n`,
  );
});
