// Other processors and systems, as far as an x64 Linux can try them. `npm run test:platforms` runs these, and installs their Rust.
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ava from "ava";
import { toolchainFor } from "../scripts/toolchain";
import { calibrate, localize } from "../ts";
import { CIRCLE, heard } from "./arrays";
import { apart, clip, device, program, put, ROOT, scratch, wav } from "./support";

const [ARM, WINDOWS, MACOS] = ["aarch64-unknown-linux-gnu", "x86_64-pc-windows-msvc", "aarch64-apple-darwin"];
const test = process.argv.includes("--platforms") ? ava.serial : ava.skip;
const onArm = program("qemu-aarch64") && program("aarch64-linux-gnu-gcc") ? test : ava.skip;
const EMULATOR = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"];
const BUILT = join(ROOT, "target", "cross");

function cargo(t, target, args, more = {}) {
  const env = {
    ...toolchainFor(ARM, WINDOWS, MACOS),
    CARGO_TARGET_DIR: BUILT,
    CARGO_BUILD_TARGET: target,
    CARGO_INCREMENTAL: "0",
    CARGO_PROFILE_DEV_DEBUG: "0",
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER: "aarch64-linux-gnu-gcc",
    CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER: EMULATOR.join(" "),
    ...more,
  };
  const { status, stdout, stderr } = spawnSync("cargo", args, { cwd: ROOT, env, encoding: "utf8" });
  t.is(status, 0, stdout + stderr);
  return stdout;
}

onArm("the kernels' tests pass on ARM", (t) => {
  t.regex(cargo(t, ARM, ["test", "--release", "-p", "kernels", "--test", "kernels"]), /ok\. [1-9]\d* passed/);
});

onArm("the addon links for ARM, and the engine gives x64's angles there", async (t) => {
  cargo(t, ARM, ["build", "-p", "addon", "-p", "engine", "--lib", "--example", "localize"]);
  const [ELF_MACHINE, AARCH64] = [18, 183];
  t.is(readFileSync(join(BUILT, ARM, "debug", "libaddon.so")).readUInt16LE(ELF_MACHINE), AARCH64);

  const array = join(scratch(), "array.npz");
  await calibrate({ microphones: CIRCLE }, { selfTest: false, output: array });
  for (const [tf, recordings] of [
    [(await device()).path, [await clip(73, { seconds: 1 }), await clip(251, { seconds: 1, voice: 3 })]],
    [array, [(await heard(CIRCLE, 137)).samples.map((own) => own.subarray(0, 16_000))]],
  ]) {
    const paths = recordings.map((samples) => put(join(scratch(), "a.wav"), wav(samples)));
    const example = [join(BUILT, ARM, "debug", "examples", "localize"), join(ROOT, "models"), tf, ...paths];
    const printed = execFileSync(EMULATOR[0], [...EMULATOR.slice(1), ...example], { encoding: "utf8" });
    for (const [at, { sources }] of (await localize(paths, { tf })).entries()) {
      const [, angle, confidence] = /: (\S+)° \(confidence (\S+)\)/.exec(printed.split("\n")[at]);
      t.true(
        apart(Number(angle), sources[0].angle) <= 0.1 && Math.abs(confidence - sources[0].confidence) <= 0.01,
        printed,
      );
    }
  }
});

for (const target of [WINDOWS, MACOS]) {
  test(`the addon's Rust passes cargo check for ${target}`, (t) => {
    // The C of mimalloc and miniaudio needs the system's SDK, so its compiler is one that does nothing.
    const compiler = put(
      join(BUILT, "no-compiler"),
      '#!/bin/sh\nfor word; do case "$word" in *.a) touch "${word#-out:}";; esac; done\n',
    );
    chmodSync(compiler, 0o755);
    cargo(t, target, ["check", "-p", "addon"], { TARGET_CC: compiler, TARGET_AR: compiler, RUSTFLAGS: "-D warnings" });
  });
}
