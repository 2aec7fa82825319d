import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { PACKAGE_NAME, packageRoot } from "../../ts/core/package";
import { call } from "./shell";

const STORED = join(packageRoot(), "__test__", "fixtures", "version-1");

export const WITHOUT_RUST: NodeJS.ProcessEnv = {
  ...process.env,
  PATH: process.env.PATH?.split(delimiter)
    .filter((folder) => !existsSync(join(folder, "cargo")))
    .join(delimiter),
};

const TALK = join(STORED, "talker-at-180.wav");
const TRAINING = ["train-network", "denoise", "--speech", TALK, "--noise", TALK, "--epochs", "1", "-o", "model.npz"];

function commandIn(project: string): string {
  return join(project, "node_modules", ".bin", "nmf-localizer");
}

/** With the training package installed too. */
export function tryTraining(project: string): void {
  call(project, commandIn(project), TRAINING, WITHOUT_RUST);
  call(project, commandIn(project), ["enhance", TALK, "--model", "model.npz", "-o", "own.wav"], WITHOUT_RUST);
}

/** Uses the package that is installed in `project`: its command, and its API through `import` and `require`. */
export function tryInstalled(project: string): void {
  const command = (...args: string[]): string =>
    call(project, commandIn(project), [...args, "--json", "--quiet"], WITHOUT_RUST);
  const node = (...args: string[]): string => call(project, process.execPath, args, WITHOUT_RUST).trim();
  const accuracyOf = (output: string): number => (JSON.parse(output) as { accuracy: number }).accuracy;
  assert.ok(accuracyOf(command("demo")) >= 90, "the demo misses its talkers");

  command("enhance", TALK, "-o", "cleaned.wav");
  assert.match(command("extend", TALK, "--rate", "48000", "-o", "wide.wav"), /"extended":true/);
  assert.match(command("quality", TALK), /"activeLevel":-?\d/);
  const { stderr } = spawnSync(commandIn(project), TRAINING, { cwd: project, encoding: "utf8" });
  assert.match(stderr, /npm install \S+-training/);

  const use = `localize(process.argv[1], { tf: process.argv[2] }).then(({ sources }) => console.log(sources[0].angle))`;
  const files = [TALK, join(STORED, "tf.npz")];
  assert.equal(
    node("--input-type=module", "-e", `import { localize } from "${PACKAGE_NAME}"; ${use}`, ...files),
    "180",
  );
  assert.equal(node("-e", `require("${PACKAGE_NAME}").${use}`, ...files), "180");

  const visit = `
    const server = require("node:child_process").spawn(process.argv[1], ["serve", "--port", "0", "--json"]);
    server.stdout.once("data", async (line) => {
      const files = ["", "page.js", "capture.js", "page.css"].map((name) => fetch(JSON.parse(line).url + name));
      console.log((await Promise.all(files).finally(() => server.kill())).map(({ status }) => status).join());
    });`;
  assert.equal(node("-e", visit, commandIn(project)), "200,200,200,200");

  const data = process.env.NMF_LOCALIZER_DATA;
  if (!data) return console.log("skipped: real clips, since NMF_LOCALIZER_DATA is not set");
  command(
    "simulate",
    join(data, "devices", "lego1.npy"),
    "--angles",
    "0:360:1",
    "--speech",
    join(data, "speech", "test"),
    "--clips",
    "20",
    "-o",
    "scenes",
  );
  command(
    "calibrate",
    "scenes/calibration/recorded",
    "--reference",
    "scenes/calibration/source",
    "--plot",
    "tf.png",
    "-o",
    "tf.npz",
  );
  assert.ok(accuracyOf(command("evaluate", "scenes", "--tf", "tf.npz")) >= 90, "real speech is missed");
}
