// A live stream on standard input, and a file of raw 32-bit floats for each person. Any other consumer would do as well.
//   node live-tracks.mjs tf.npz tracks/ < live.wav
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { separateStream } from "nmf-sound-localizer";

const [tf, folder] = process.argv.slice(2);
mkdirSync(folder, { recursive: true });
const written = new Map();

/** Each file keeps the stream's times, so the silence since a person last spoke is written first. */
function write(id, position, samples) {
  const path = join(folder, `person_${id}.f32`);
  if (!written.has(id)) writeFileSync(path, "");
  appendFileSync(path, new Float32Array(position - (written.get(id) ?? 0)));
  appendFileSync(path, samples);
  written.set(id, position + samples.length);
}

let length = 0;
for await (const { start, end, sampleRate, sources } of separateStream(process.stdin, { tf })) {
  for (const { id, angle, samples } of sources) {
    if (!written.has(id)) console.log(`${start} s: person ${id} speaks from ${angle}°`);
    write(id, Math.round(start * sampleRate), samples);
  }
  length = Math.round(end * sampleRate);
}
for (const id of written.keys()) write(id, length, new Float32Array(0));
