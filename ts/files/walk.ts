import { type Dirent, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { DataError, onFile } from "../core/errors";
import { native } from "../core/native";
import { type Context, warn } from "../core/task";

const AUDIO_NAME =
  /\.(wav|wave|bwf|rf64|flac|mp3|ogg|oga|opus|aif|aiff|aifc|m4a|aac|caf|sph|w64|weba|mka|amr|wma|npy)$/i;
const DEEPEST = 64;
const NAMED = 20;

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

export interface Entry {
  name: string;
  path: string;
  isFolder: boolean;
}

/** What a folder holds, by name, without hidden files and what operating systems leave behind. */
export function listFolder(folder: string): Entry[] {
  const entry = (item: Dirent): Entry => {
    const path = join(folder, item.name);
    return { name: item.name, path, isFolder: item.isSymbolicLink() ? isFolder(path) : item.isDirectory() };
  };
  return onFile(folder, "read", () => readdirSync(folder, { withFileTypes: true }))
    .filter((item) => !item.name.startsWith(".") && item.name !== "__MACOSX" && !item.isFIFO())
    .map(entry)
    .toSorted((a, b) => (a.name < b.name ? -1 : 1));
}

/** A file that is named like audio must be audio, so it counts even if it is broken. Any other counts by its content. */
export function isAudio(path: string): boolean {
  try {
    return AUDIO_NAME.test(path) || ["audio", "npy"].includes(native().fileKind(path));
  } catch {
    return false;
  }
}

interface Search {
  /** A folder to pass over. */
  skipped?: string;
  /** Is told of the files that are no audio. */
  context?: Context;
}

function nameSkipped(paths: readonly string[], context: Context): void {
  const others = paths.filter((path) => basename(path).toLowerCase() !== "labels.csv");
  const more = others.length > NAMED ? ` and ${others.length - NAMED} more` : "";
  if (others.length > 0)
    warn(context, `Skipped, as no audio that can be read: ${others.slice(0, NAMED).join(", ")}${more}`);
}

/** The audio under `root`. Links are followed, but never to a folder that was seen or that lies above. */
export function findAudio(root: string, { skipped, context }: Search = {}): string[] {
  const real = (folder: string): string => onFile(folder, "read", () => realpathSync.native(folder));
  const top = real(root);
  const seen = new Set(skipped !== undefined && isFolder(skipped) ? [real(skipped)] : []);
  const [files, others] = [[] as string[], [] as string[]];
  // Links wait for the real folders, so that a file is known by its own path where it has one.
  const links: [string, number][] = [];
  const visit = (folder: string, place: string, depth: number): void => {
    if (depth > DEEPEST) throw new DataError(`${root} is nested deeper than the limit of ${DEEPEST} folders`);
    seen.add(place);
    for (const entry of listFolder(folder)) {
      if (!entry.isFolder) {
        (isAudio(entry.path) ? files : others).push(entry.path);
      } else if (real(entry.path) !== join(place, entry.name)) links.push([entry.path, depth + 1]);
      else if (!seen.has(join(place, entry.name))) visit(entry.path, join(place, entry.name), depth + 1);
    }
  };
  visit(root, top, 0);
  for (const [link, depth] of links) {
    if (!seen.has(real(link)) && !top.startsWith(join(real(link), "/"))) visit(link, real(link), depth);
  }
  if (context) nameSkipped(others, context);
  return files;
}
