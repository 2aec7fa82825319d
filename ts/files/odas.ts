// ODAS's JSON of tracked sources (src/sink/snk_tracks.c), to the byte: its clients cut the stream at the line breaks.
import type { TrackLine } from "../core/results";

/** As in ODAS's configurations, whose clients expect four slots and count time in hops of 128 samples at 16 kHz. */
const SLOTS = 4;
const HOPS_A_SECOND = 16_000 / 128;

type Talker = TrackLine["sources"][number];

function entryOf(talker: Talker | undefined): string {
  const [azimuth, elevation] = [talker?.angle ?? 0, talker?.elevation ?? 0].map(
    (degrees) => (degrees * Math.PI) / 180,
  ) as [number, number];
  const direction = [
    Math.cos(azimuth) * Math.cos(elevation),
    Math.sin(azimuth) * Math.cos(elevation),
    Math.sin(elevation),
  ];
  const [x, y, z] = direction.map((part) => (talker ? part : 0).toFixed(3));
  const activity = (talker?.speaking ? talker.confidence : 0).toFixed(3);
  return `        { "id": ${talker?.id ?? 0}, "tag": "${talker ? "dynamic" : ""}", "x": ${x}, "y": ${y}, "z": ${z}, "activity": ${activity} }`;
}

/** Gives a function for each line in turn. A talker keeps their slot while they are in the lines. */
export function odasWriter(most: number): (line: TrackLine) => string {
  let slots: (Talker | undefined)[] = Array.from({ length: Math.max(SLOTS, most) });
  return ({ end, sources }) => {
    slots = slots.map((before) => sources.find(({ id }) => id === before?.id));
    for (const talker of sources) if (!slots.includes(talker)) slots[slots.indexOf(undefined)] = talker;
    const timeStamp = Math.max(1, Math.round(end * HOPS_A_SECOND));
    return `{\n    "timeStamp": ${timeStamp},\n    "src": [\n${slots.map(entryOf).join(",\n")}\n    ]\n}\n`;
  };
}
