import { basename, dirname, resolve } from "node:path";
import { type Failure, isFailure } from "../../core/errors";
import { csv } from "../../files/csv";
import { writeWhole } from "../../files/output";
import type { Settings } from "../../options/schema";
import { subsetOf } from "../chime";
import type { Quality } from "./summary";

type Row = Omit<Quality, "segments">;

const USUAL = ["stoi", "siSdr", "activeLevel", "speechActivity"] as const;
const OF_MODELS = ["mos", "sig", "bak", "ovrl"] as const;

export function writeTables(rows: readonly (Row | Failure)[], settings: Settings): void {
  const rated = rows.flatMap((row) => (isFailure(row) ? [] : [row]));
  if (settings.csv) {
    const columns = [...USUAL, ...OF_MODELS.filter((name) => rated.some((row) => name in row))];
    const cells = (row: Row | Failure) =>
      isFailure(row)
        ? [row.file, ...columns.map(() => null), row.error]
        : [row.file, ...columns.map((name) => row[name]), row.reason];
    writeWhole(settings.csv, csv([["file", ...columns, "reason"], ...rows.map(cells)]));
  }
  if (settings.chime) {
    const cells = ({ file, sig, bak, ovrl }: Row) => {
      const subset = settings.chimeSubset ?? subsetOf(file) ?? basename(dirname(resolve(file)));
      return [subset, basename(file).replace(/_output(\.\w+)$/, "$1"), basename(file), sig, bak, ovrl];
    };
    const header = ["subset", "input_file_name", "output_file_name", "SIG_MOS", "BAK_MOS", "OVR_MOS"];
    writeWhole(settings.chime, csv([header, ...rated.map(cells)]));
  }
}
