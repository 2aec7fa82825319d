// Each request that the page can make of an engine. They call the functions that the command line calls.
import { joinBytes } from "../audio/inputs";
import { sourceOf } from "../audio/source";
import { calibrate } from "../commands/calibrate";
import { liveChannels } from "../commands/calibrate/array";
import { diarize } from "../commands/diarize";
import { localize } from "../commands/localize";
import { separate } from "../commands/separate";
import { planOf, signal } from "../commands/signal";
import type { Geometry, TransferFunctions } from "../core/data";
import { DataError, messageOf, UsageError } from "../core/errors";
import { native } from "../core/native";
import type { Context } from "../core/task";
import { dial } from "../figures/dial";
import { isGeometryName, readGeometry } from "../files/geometry";
import { transferFunctionsAsNpz } from "../models/transfer-functions";
import { parseSettings } from "../options/check";
import type { OptionName, Settings } from "../options/schema";
import type { Device } from "./device";
import { type Diarized, LIMITS, type Plan } from "./protocol";

/** What an engine gives a route. */
export interface Call {
  query: URLSearchParams;
  device: Device;
  context: Context;
  /** Makes files of the request's body: one of each length, or else one of it all. Gives their paths. */
  receive(extension: string, lengths?: readonly number[]): Promise<string[]>;
  /** For outputs, where there is a disk. */
  folder?: string;
  drawResponses(tf: TransferFunctions): Promise<string>;
}

export interface Reply {
  type: string;
  /** One after another. */
  parts: (string | Uint8Array | { path: string })[];
}

export type Route = (call: Call) => Promise<Reply> | Reply;

const ROUND = ["step", "arc", "turnSeconds"] as const;
type Round = Pick<Settings, (typeof ROUND)[number]>;

function json(value: unknown): Reply {
  return { type: "application/json", parts: [JSON.stringify(value)] };
}

export function optionsIn<Name extends OptionName>(
  query: URLSearchParams,
  names: readonly Name[],
): Pick<Settings, Name> {
  return parseSettings(Object.fromEntries(names.map((name) => [name, query.get(name)])), names);
}

function wavOf(samples: Float32Array, sampleRate: number): Uint8Array {
  return joinBytes([native().streamHeader(sampleRate, 1, 16, 2 * samples.length), native().toBytes(samples, 16)]);
}

async function signalFile(round: Round, context: Context): Promise<Uint8Array> {
  const { samples, sampleRate } = await signal({ ...round, ...context });
  return wavOf(samples!, sampleRate);
}

/** Messages speak of what the user knows, and not of the temporary files. */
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

/** A file's own name is only ever shown. */
function withUpload(
  work: (path: string, name: string, rename: (text: string) => string, call: Call) => Promise<Reply>,
): Route {
  return async (call) => {
    const name = (call.query.get("name") || "The file").slice(0, 255);
    // A geometry is known by its extension.
    const [path] = await call.receive(/\.(cfg|xml|[ct]sv|ya?ml)$/i.exec(name)?.[0] ?? "");
    return renaming([[path!, name]], (rename) => work(path!, name, rename, call));
  };
}

/** Each `take` of the query is `elevation:bytes`. The round's options are given once, or once for each. */
function takesIn(query: URLSearchParams): { elevation: number; bytes: number; name: string; round: Round }[] {
  const takes = query.getAll("take").map((text) => /^(-?\d{1,2}):(\d{1,10})$/.exec(text));
  const elevations = new Set(takes.map((take) => take && Number(take[1])));
  if (takes.length === 0 || takes.length > LIMITS.elevations || elevations.has(null) || elevations.size < takes.length)
    throw new UsageError(`A calibration needs 1 to ${LIMITS.elevations} takes, each at an elevation of its own`);
  return takes.map((take, index) => ({
    elevation: Number(take![1]),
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

const calibrateTakes: Route = async ({ query, device, context, receive }) => {
  const asked = takesIn(query);
  const paths = await receive(
    ".wav",
    asked.map(({ bytes }) => bytes),
  );
  const takes = await Promise.all(
    asked.map(async ({ elevation, round }, index) => ({
      take: paths[index]!,
      elevation,
      reference: await signalFile(round, context),
    })),
  );
  const names = asked.map(({ name }, index): [string, string] => [paths[index]!, name]);
  return renaming([...names, ["the reference", "the signal"], ["The list", "The calibration"]], async (rename) => {
    const useAll = query.get("channel") === "all" && (await isArray(paths[0]!, context));
    const tf = await calibrate(takes, { ...context, channel: useAll ? "all" : undefined });
    const report = { ...tf.report, warnings: tf.report.warnings.map(rename) };
    return json(
      await device.use("this calibration", { ...tf, report }, context, { takes: query.get("takes")?.slice(0, 500) }),
    );
  });
};

async function geometryIn(path: string): Promise<Geometry> {
  const { microphones, channels, playback, of } = (await readGeometry(path)).array;
  return {
    microphones,
    playback,
    ...((of !== channels.length || channels.some((channel, at) => channel !== at)) && { channels }),
  };
}

export const LIGHT_ROUTES = new Map<string, (call: Pick<Call, "query" | "device">) => Reply>([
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
  ["GET dial.svg", ({ query }) => ({ type: "image/svg+xml", parts: [dial(planOf(optionsIn(query, ROUND)).steps)] })],
]);

/** A server runs only a few of these at once. */
export const HEAVY_ROUTES = new Map<string, Route>([
  [
    "GET signal.wav",
    async ({ query, context }) => ({ type: "audio/wav", parts: [await signalFile(optionsIn(query, ROUND), context)] }),
  ],
  ["GET tf.npz", ({ device }) => ({ type: "application/octet-stream", parts: [transferFunctionsAsNpz(device.tf)] })],
  ["GET responses.svg", async (call) => ({ type: "image/svg+xml", parts: [await call.drawResponses(call.device.tf)] })],
  ["POST calibrate", calibrateTakes],
  [
    "POST calibration",
    withUpload(async (path, name, rename, { device, context }) => {
      const said: string[] = [];
      const source = isGeometryName(name) ? await calibrate(await geometryIn(path), context) : path;
      const onWarning = (warning: string): number => said.push(rename(warning));
      return json(await device.use(name, source, { ...context, onWarning }, { warnings: said }));
    }),
  ],
  [
    "POST localize",
    withUpload(async (path, name, rename, { query, device, context }) => {
      const found = await localize(path, { ...optionsIn(query, ["sources"]), ...context, tf: device.tf, scores: true });
      return json({ ...found, file: name, warnings: found.warnings?.map(rename) });
    }),
  ],
  [
    "POST diarize",
    withUpload(async (path, name, rename, { device, context }) => {
      const warnings: string[] = [];
      const onWarning = (warning: string): number => warnings.push(rename(warning));
      const found = await diarize(path, { ...context, onWarning, ...(device.summary && { tf: device.tf }) });
      return json({ ...found, file: name, warnings } satisfies Diarized);
    }),
  ],
  [
    "POST tracks",
    withUpload(async (path, _name, _rename, { device, context, folder }) => {
      const writing = folder === undefined ? {} : ({ output: folder, bits: 16 } as const);
      const { sources, sampleRate } = await separate(path, { ...context, ...writing, tf: device.tf, sources: "auto" });
      const parts = sources.map(({ output, samples }) => (output ? { path: output } : wavOf(samples!, sampleRate)));
      return { type: "application/octet-stream", parts };
    }),
  ],
]);
