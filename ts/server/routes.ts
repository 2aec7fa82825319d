// Each request that the page can make. They call the functions that the command line calls.
import { draw } from "../figures";
import { readFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { dirname, join } from "node:path";
import { sourceOf } from "../audio/source";
import { calibrate } from "../commands/calibrate";
import { liveChannels } from "../commands/calibrate/array";
import { diarize } from "../commands/diarize";
import { localize } from "../commands/localize";
import { separate } from "../commands/separate";
import { planOf, signal } from "../commands/signal";
import type { Geometry } from "../core/data";
import { DataError, messageOf } from "../core/errors";
import { packageRoot } from "../core/package";
import type { Context } from "../core/task";
import { isGeometryName, readGeometry } from "../files/geometry";
import { saveTransferFunctions } from "../models/transfer-functions";
import { parseSettings } from "../options/check";
import type { OptionName, Settings } from "../options/schema";
import type { Device } from "./device";
import { Refusal } from "./guard";
import { type Diarized, LIMITS, type Plan } from "./protocol";
import { inTemporaryFolder, lengthOf, receive } from "./uploads";

interface Call {
  request: IncomingMessage;
  query: URLSearchParams;
  device: Device;
  context: Context;
  /** Answers with files, one after another. The route then gives no reply. */
  sendFiles(paths: readonly string[]): Promise<void>;
}

export interface Reply {
  type: string;
  body: string | Uint8Array;
}

type Route = (call: Call) => Promise<Reply | undefined> | Reply;

const ROUND = ["step", "arc", "turnSeconds"] as const;

function json(value: unknown): Reply {
  return { type: "application/json", body: JSON.stringify(value) };
}

export function optionsIn<Name extends OptionName>(
  query: URLSearchParams,
  names: readonly Name[],
): Pick<Settings, Name> {
  return parseSettings(Object.fromEntries(names.map((name) => [name, query.get(name)])), names);
}

function asset(name: string, type: string): Route {
  return async () => ({
    type: `${type}; charset=utf-8`,
    body: await readFile(join(packageRoot(), "dist", "web", name)),
  });
}

function written(name: string, type: string, write: (path: string, call: Call) => Promise<unknown>): Route {
  return (call) =>
    inTemporaryFolder(async (folder) => {
      await write(join(folder, name), call);
      return { type, body: await readFile(join(folder, name)) };
    });
}

/** Messages speak of what the user knows, and not of the temporary files. `names` has the longest paths first. */
async function renaming<T>(
  names: [path: string, name: string][],
  work: (rename: (text: string) => string) => Promise<T>,
): Promise<T> {
  const rename = (text: string): string => names.reduce((all, [path, name]) => all.replaceAll(path, () => name), text);
  try {
    return await work(rename);
  } catch (error) {
    throw error instanceof DataError ? new DataError(rename(messageOf(error))) : error;
  }
}

/** A file's own name is only ever shown. Work that gives nothing has sent its answer itself. */
function withUpload(
  work: (path: string, name: string, rename: (text: string) => string, call: Call) => Promise<unknown>,
): Route {
  return (call) =>
    inTemporaryFolder(async (folder) => {
      const name = (call.query.get("name") || "The file").slice(0, 255);
      // A geometry is known by its extension.
      const path = join(folder, `upload${/\.(cfg|xml|[ct]sv|ya?ml)$/i.exec(name)?.[0] ?? ""}`);
      await receive(call.request, [{ path, bytes: lengthOf(call.request) }]);
      const answer = await renaming([[path, name]], (rename) => work(path, name, rename, call));
      return answer === undefined ? undefined : json(answer);
    });
}

interface Take {
  folder: string;
  bytes: number;
  name: string;
  round: Pick<Settings, (typeof ROUND)[number]>;
}

/** Each `take` of the query is `elevation:bytes`. The round's options are given once, or once for each. */
function takesIn(query: URLSearchParams): Take[] {
  const takes = query.getAll("take").map((text) => /^(-?\d{1,2}):(\d{1,10})$/.exec(text));
  const elevations = new Set(takes.map((take) => take && Number(take[1])));
  if (takes.length === 0 || takes.length > LIMITS.elevations || elevations.has(null) || elevations.size < takes.length)
    throw new Refusal(400, `A calibration needs 1 to ${LIMITS.elevations} takes, each at an elevation of its own`);
  return takes.map((take, index) => ({
    folder: `elevation_${take![1]}`,
    bytes: Number(take![2]),
    name: takes.length > 1 ? `The take ${take![1]}° up` : "The take",
    round: parseSettings(
      Object.fromEntries(ROUND.map((name) => [name, query.getAll(name)[index] ?? query.get(name)])),
      ROUND,
    ),
  }));
}

/** Many a single microphone comes as two equal channels. */
function isArray(take: string, context: Context): Promise<boolean> {
  return liveChannels(take, [sourceOf(take, {})], {}, context).then(
    () => true,
    () => false,
  );
}

const calibrateTakes: Route = ({ request, query, device, context }) =>
  inTemporaryFolder(async (folder) => {
    const [recorded, reference] = [join(folder, "recorded"), join(folder, "played")];
    const takes = takesIn(query).map((take) => ({
      ...take,
      path: join(recorded, take.folder, "take.wav"),
      played: join(reference, take.folder, "signal.wav"),
    }));
    await receive(request, takes);
    for (const { round, played } of takes) await signal({ ...round, ...context, output: played });
    const names = takes.flatMap(({ path, name, played }): [string, string][] => [
      [path, name],
      [played, "the signal"],
    ]);
    return renaming([...names, [recorded, "The calibration"]], async (rename) => {
      const useAll = query.get("channel") === "all" && (await isArray(takes[0]!.path, context));
      const tf = await calibrate(recorded, { ...context, reference, channel: useAll ? "all" : undefined });
      const report = { ...tf.report, warnings: tf.report.warnings.map(rename) };
      return json(
        await device.use("this calibration", { ...tf, report }, context, { takes: query.get("takes")?.slice(0, 500) }),
      );
    });
  });

async function geometryIn(path: string): Promise<Geometry> {
  const { microphones, channels, playback, of } = (await readGeometry(path)).array;
  return {
    microphones,
    playback,
    ...((of !== channels.length || channels.some((channel, at) => channel !== at)) && { channels }),
  };
}

export const LIGHT_ROUTES = new Map<string, Route>([
  ["GET ", asset("index.html", "text/html")],
  ["GET page.js", asset("page.js", "text/javascript")],
  ["GET capture.js", asset("capture.js", "text/javascript")],
  ["GET page.css", asset("page.css", "text/css")],
  ["GET icon.svg", asset("icon.svg", "image/svg+xml")],
  ["GET calibration", ({ device }) => json(device.summary)],
  [
    "POST forget",
    ({ device }) => {
      device.forget();
      return json(null);
    },
  ],
  [
    "GET plan",
    ({ query }) => {
      const { seconds, steps } = planOf(optionsIn(query, ROUND));
      return json({ seconds, steps } satisfies Plan);
    },
  ],
]);

/** Only a few of these run at once. */
export const HEAVY_ROUTES = new Map<string, Route>([
  [
    "GET signal.wav",
    written("signal.wav", "audio/wav", (output, { query, context }) =>
      signal({ ...optionsIn(query, ROUND), ...context, output }),
    ),
  ],
  [
    "GET dial.svg",
    async ({ query }) => {
      const { dial } = await import("../figures/dial.js");
      return { type: "image/svg+xml", body: dial(planOf(optionsIn(query, ROUND)).steps) };
    },
  ],
  [
    "GET tf.npz",
    written("tf.npz", "application/octet-stream", (path, { device }) => saveTransferFunctions(device.tf, path)),
  ],
  [
    "GET responses.svg",
    written("responses.svg", "image/svg+xml", async (path, { device }) => draw(path, "transferFunctions", device.tf)),
  ],
  ["POST calibrate", calibrateTakes],
  [
    "POST calibration",
    withUpload(async (path, name, rename, { device, context }) => {
      const said: string[] = [];
      const source = isGeometryName(name) ? await calibrate(await geometryIn(path), context) : path;
      const onWarning = (warning: string): number => said.push(rename(warning));
      return device.use(name, source, { ...context, onWarning }, { warnings: said });
    }),
  ],
  [
    "POST localize",
    withUpload(async (path, name, rename, { query, device, context }) => {
      const found = await localize(path, { ...optionsIn(query, ["sources"]), ...context, tf: device.tf, scores: true });
      return { ...found, file: name, warnings: found.warnings?.map(rename) };
    }),
  ],
  [
    "POST diarize",
    withUpload(async (path, name, rename, { device, context }): Promise<Diarized> => {
      const warnings: string[] = [];
      const onWarning = (warning: string): number => warnings.push(rename(warning));
      const found = await diarize(path, { ...context, onWarning, ...(device.summary && { tf: device.tf }) });
      return { ...found, file: name, warnings };
    }),
  ],
  [
    "POST tracks",
    withUpload(async (path, _name, _rename, { device, context, sendFiles }) => {
      const options = { ...context, tf: device.tf, sources: "auto", bits: 16, output: dirname(path) } as const;
      await sendFiles((await separate(path, options)).sources.map(({ output }) => output!));
    }),
  ],
]);
