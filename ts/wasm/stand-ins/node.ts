// Takes the place of Node's modules, but for `node:path`. The only files are those in memory, and none is written.
import { files } from "../bindings";

function unavailable(): never {
  throw new Error("the web build has no file system");
}

const is = (name: string) => (value: unknown) => Object.prototype.toString.call(value) === `[object ${name}]`;

export const types = {
  isAnyArrayBuffer: is("ArrayBuffer"),
  isFloat32Array: is("Float32Array"),
  isFloat64Array: is("Float64Array"),
  isInt16Array: is("Int16Array"),
  isUint8Array: is("Uint8Array"),
};

export const availableParallelism = (): number => 1;
export const existsSync = (path: string): boolean => files.has(path);
export const openSync = (path: string): { rest: Uint8Array } => ({ rest: files.get(path) ?? unavailable() });
export const closeSync = (): void => {};

export function readSync(file: { rest: Uint8Array }, into: Uint8Array, offset: number, length: number): number {
  const part = file.rest.subarray(0, length);
  into.set(part, offset);
  file.rest = file.rest.subarray(part.length);
  return part.length;
}

export {
  unavailable as createHash,
  unavailable as createRequire,
  unavailable as fileURLToPath,
  unavailable as fsyncSync,
  unavailable as hostname,
  unavailable as mkdirSync,
  unavailable as readdirSync,
  unavailable as readFileSync,
  unavailable as realpathSync,
  unavailable as renameSync,
  unavailable as rmSync,
  unavailable as statSync,
  unavailable as Worker,
  unavailable as writeFileSync,
};
