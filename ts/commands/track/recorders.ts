import { draw } from "../../figures";
import { angularDistance } from "../../core/angles";
import type { Source, TrackLine } from "../../core/results";
import { csv } from "../../files/csv";
import { PendingFile } from "../../files/output";
import { audacityLabel, wholeDegrees } from "../../files/turns";
import type { Settings } from "../../options/schema";

/** Writes a track to a file, in memory that does not grow with its length. */
interface Recorder {
  add(line: TrackLine): void;
  finish(): void | Promise<void>;
  /** Does nothing after `finish`. */
  discard?(): void;
}

const MOST_POINTS = 4000;

function table(path: string, more: readonly (keyof Source)[]): Recorder {
  const file = new PendingFile(path);
  const columns = ["id", "angle", "confidence", ...more] as const;
  let header = csv([["start", "end", ...columns]]);
  return {
    add({ start, end, sources }) {
      const rows = (sources.length > 0 ? sources : [undefined]).map((source) => columns.map((name) => source?.[name]));
      file.append(header + csv(rows.map((row) => [start, end, ...row])));
      header = "";
    },
    finish: () => file.commit(),
    discard: () => file.discard(),
  };
}

/** Audacity's format: start, end and text between tabs. A label lasts while a talker goes on without a break. */
function labels(path: string): Recorder {
  const file = new PendingFile(path);
  const open = new Map<number, { start: number; end: number; first: number; last: number }>();
  const close = (id: number): void => {
    const { start, end, first, last } = open.get(id)!;
    const span =
      angularDistance(first, last) > 10 ? `${wholeDegrees(first)} to ${wholeDegrees(last)}` : wholeDegrees(last);
    file.append(audacityLabel(start, end, `talker ${id} at ${span}`));
    open.delete(id);
  };
  return {
    add({ start, end, sources }) {
      for (const id of open.keys()) if (!sources.some((source) => source.id === id)) close(id);
      for (const { id, angle } of sources) open.set(id, { start, first: angle, ...open.get(id), end, last: angle });
    },
    finish() {
      file.append("");
      for (const id of open.keys()) close(id);
      file.commit();
    },
    discard: () => file.discard(),
  };
}

/** Keeps every line at first, then every second, every fourth and so on. */
function picture(path: string): Recorder {
  let [kept, stride, seen] = [[] as TrackLine[], 1, 0];
  return {
    add(line) {
      if (seen++ % stride === 0) kept.push(line);
      if (kept.length === MOST_POINTS) [kept, stride] = [kept.filter((_, index) => index % 2 === 0), 2 * stride];
    },
    finish: async () => draw(path, "track", kept),
  };
}

export function recordersFor(settings: Settings, withElevations: boolean): Recorder[] {
  const more = [withElevations && "elevation", settings.sourceType === "any" && "speech"] as const;
  return [
    settings.csv &&
      table(
        settings.csv,
        more.filter((name) => name !== false),
      ),
    settings.labels && labels(settings.labels),
    settings.plot && picture(settings.plot),
  ].filter((recorder) => typeof recorder === "object");
}
