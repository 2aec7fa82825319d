// A text file that names a file or a folder on each line.
import { existsSync, statSync } from "node:fs";
import { DataError } from "../core/errors";
import { locate } from "./table";
import { readText } from "./text";
import { isAudio } from "./walk";

const LARGEST_BYTES = 16 * 1024 * 1024;

export function isList(input: unknown): input is string {
  return typeof input === "string" && existsSync(input) && statSync(input).isFile() && !isAudio(input);
}

/** Paths are relative to the list, or else to the working folder. Empty lines, and notes after #, are passed over. */
export function listedIn(list: string): string[] {
  const lines = readText(list, LARGEST_BYTES).split("\n");
  const paths = lines.flatMap((line) => {
    const name = line
      .replace(/[\u200B\uFEFF]/g, "")
      .trim()
      .replace(/^(["'])(.*)\1$/, "$2");
    const path = [locate(list, name), name].find((candidate) => name !== "" && existsSync(candidate));
    return path ?? (name === "" || name.startsWith("#") ? [] : locate(list, name));
  });
  if (!paths.some((path) => existsSync(path)))
    throw new DataError(`${list} is neither audio nor a list of files that exist`);
  return paths;
}
