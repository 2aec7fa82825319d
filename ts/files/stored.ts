import { types } from "node:util";
import type { Matrix } from "../core/data";
import { about, DataError, UsageError } from "../core/errors";
import { type Native, native } from "../core/native";
import { PACKAGE_NAME, VERSION } from "../core/package";
import { type Context, perform } from "../core/task";
import { writeWhole } from "./output";

export interface NumberArray {
  shape: number[];
  data: Float32Array | Float64Array;
}

export type Entries = Record<string, unknown>;

export function isArray(value: unknown): value is NumberArray {
  return typeof value === "object" && value !== null && "data" in value && ArrayBuffer.isView(value.data);
}

/** The value that starts with `node`, and whose children are the next of `rest`. */
function gather(node: Native.StoredNode, rest: Iterator<Native.StoredNode, undefined>): [string, unknown] {
  const { key = "", shape, data, listLength, dictLength, ...plain } = node;
  const children = Array.from({ length: listLength ?? dictLength ?? 0 }, () => gather(rest.next().value!, rest));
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

/** An `.npz`, a `.pth` or a `.npy`, held by the addon. */
export async function openStored(path: string, context: Context): Promise<Native.StoredFile> {
  if (typeof path !== "string") throw new UsageError("The path of a stored file must be a string");
  return perform(context, (job) => native().openStored(job, path));
}

export function contentsOf(file: Native.StoredFile): Stored {
  const [nodes, metadata] = [file.nodes(), JSON.parse(file.metadataJson) as Entries];
  const [rest, entries] = [nodes.values(), [] as [string, unknown][]];
  for (let next = rest.next(); !next.done; next = rest.next()) entries.push(gather(next.value, rest));
  const isBare = nodes[0] !== undefined && nodes[0].key === undefined;
  return isBare
    ? { bare: entries[0]![1] as NumberArray, entries: {}, metadata }
    : { entries: Object.fromEntries(entries), metadata };
}

export async function readStored(path: string, context: Context): Promise<Stored> {
  return contentsOf(await openStored(path, context));
}

export function isTorchName(path: string): boolean {
  return /\.pth?$/i.test(path);
}

/** PyTorch's format if the name ends in `.pth` or `.pt`, else NumPy's. `file` holds what the entries are added to. */
export function encodeStored(name: string, entries: Entries, metadata: Entries, file: Native.StoredFile): Uint8Array {
  const json = JSON.stringify({ writtenBy: `${PACKAGE_NAME} ${VERSION}`, ...metadata });
  return about(name, () => file.encode(flatten(entries).slice(1), json, isTorchName(name)));
}

export function writeStored(
  path: string,
  entries: Entries,
  metadata: Entries,
  file = new (native().StoredFile)(),
): void {
  if (typeof path !== "string") throw new UsageError("The path of a stored file must be a string");
  writeWhole(path, encodeStored(path, entries, metadata, file));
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
