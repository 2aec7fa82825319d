import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { CLI, scratch } from "./support";

/** `serve` on a free port, until the test ends. Its temporary files go to `temporary`. */
export async function serving(t, ...args) {
  const temporary = scratch();
  const child = spawn(
    process.execPath,
    [CLI, "serve", "--json", ...(args.includes("--port") ? [] : ["--port", "0"]), ...args],
    {
      env: { ...process.env, TMPDIR: temporary },
    },
  );
  t.teardown(() => child.kill("SIGKILL"));
  let said = "";
  child.stderr.on("data", (chunk) => (said += chunk));
  const closed = once(child, "close");
  const [line] = await once(createInterface(child.stdout), "line");
  const stop = async () => {
    child.kill("SIGINT");
    return { code: (await closed)[0], said };
  };
  return { url: new URL(JSON.parse(line).url), temporary, stop };
}
