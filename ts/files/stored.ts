import { types } from "node:util";
import type { Matrix } from "../core/data";
import { DataError, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { PACKAGE_NAME, VERSION } from "../core/package";
import { type Context, perform } from "../core/task";
import { writeWhole } from "./output";

export interface NumberArray {
  shape: number[];
  data: Float32Array | Float64Array;
}

export type Entries = Record<string, unknown>;

/** Raise it only with a migration, and keep a fixture of each version. */
const FORMAT_VERSION = 1;

export function isArray(value: unknown): value is NumberArray {
  return typeof value === "object" && value !== null && "data" in value && ArrayBuffer.isView(value.data);
}

function gather(nodes: Iterator<Native.StoredNode, undefined>): [string, unknown] {
  const { key = "", shape, data, listLength, dictLength, ...plain } = nodes.next().value!;
  const children = Array.from({ length: listLength ?? dictLength ?? 0 }, () => gather(nodes));
  if (listLength !== undefined) return [key, children.map(([, child]) => child)];
  if (dictLength !== undefined) return [key, Object.fromEntries(children)];
  return [key, data ? { shape, data } : (plain.flag ?? plain.number ?? plain.text ?? null)];
}

function flatten(value: unknown, key?: string): Native.StoredNode[] {
  if (isArray(value)) return [{ key, shape: value.shape, data: value.data }];
  if (Array.isArray(value)) return [{ key, listLength: value.length }, ...value.flatMap((item) => flatten(item))];
  if (typeof value === "object" && value !== null) {
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return [{ key, dictLength: entries.length }, ...entries.flatMap(([name, item]) => flatten(item, name))];
  }
  if (typeof value === "number") return [{ key, number: value }];
  return [
    typeof value === "boolean" ? { key, flag: value } : { key, text: typeof value === "string" ? value : undefined },
  ];
}

export interface Stored {
  /** Set for a bare array. */
  bare?: NumberArray;
  entries: Entries;
  /** Empty for a file that another program wrote. */
  metadata: Entries;
}

export function asEntries(value: unknown): Entries {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isArray(value)
    ? (value as Entries)
    : {};
}

/** An `.npz`, a `.pth` or a `.npy`. */
export async function readStored(path: string, context: Context): Promise<Stored> {
  if (typeof path !== "string") throw new UsageError("The path of a stored file must be a string");
  const [, root] = gather((await perform(context, (job) => native().readStored(job, path))).values());
  const entries = asEntries(root);
  return { bare: isArray(root) ? root : undefined, entries, metadata: readMetadata(path, entries.metadata) };
}

function readMetadata(path: string, text: unknown): Entries {
  if (typeof text !== "string" || !text.includes("formatVersion")) return {};
  let metadata: Entries;
  try {
    metadata = asEntries(JSON.parse(text));
  } catch {
    throw new DataError(`${path} is damaged (its metadata is not JSON)`);
  }
  if (Number(metadata.formatVersion) > FORMAT_VERSION) {
    throw new DataError(
      `${path} is in format version ${Number(metadata.formatVersion)}, which is newer than this release reads (${FORMAT_VERSION}); update ${PACKAGE_NAME}`,
    );
  }
  return metadata;
}

export function isTorchName(path: string): boolean {
  return /\.pth?$/i.test(path);
}

/** PyTorch's format if the name ends in `.pth` or `.pt`, else NumPy's. */
export function writeStored(path: string, entries: Entries, metadata: Entries): void {
  if (typeof path !== "string") throw new UsageError("The path of a stored file must be a string");
  const text = JSON.stringify({ formatVersion: FORMAT_VERSION, writtenBy: `${PACKAGE_NAME} ${VERSION}`, ...metadata });
  writeWhole(path, native().encodeStored(flatten({ ...entries, metadata: text }), isTorchName(path)));
}

export function vector(values: readonly number[]): NumberArray {
  return { shape: [values.length], data: Float64Array.from(values) };
}

/** Angles or frequencies, from an array or a list. */
export function asNumbers(value: unknown): number[] | undefined {
  if (isArray(value)) return Array.from(value.data);
  return Array.isArray(value) ? value.map((item) => Number(isArray(item) ? item.data[0] : item)) : undefined;
}

export function asMatrix(value: NumberArray, name: string): Matrix {
  const [rows, columns, extra] = value.shape;
  if (rows === undefined || columns === undefined || extra !== undefined) {
    throw new DataError(`${name} has shape (${value.shape.join(", ")}), but a matrix is needed`);
  }
  return {
    shape: [rows, columns],
    data: types.isFloat32Array(value.data) ? value.data : new Float32Array(value.data),
  };
}
