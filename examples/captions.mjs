// WebVTT captions with the speakers' names, from diarize's turns and any recognizer's timed words.
//   node captions.mjs meeting.wav tf.npz words.json [names, from whoever speaks most] > meeting.vtt
// words.json is a list such as [{ "start": 0.5, "end": 0.9, "word": "Hello" }], in seconds. Whisper's own JSON works too.
import { readFileSync } from "node:fs";
import { diarize } from "nmf-sound-localizer";

const [recording, tf, transcript, ...names] = process.argv.slice(2);
const parsed = JSON.parse(readFileSync(transcript, "utf8"));
const words = parsed.segments?.flatMap((segment) => segment.words) ?? parsed;
const { turns } = await diarize(recording, { tf });

/** The person whose turn holds most of a word, or else lies nearest. In an overlap, the one who was speaking goes on. */
function speakerOf({ start, end }, before) {
  const shared = (turn) => Math.min(end, turn.end) - Math.max(start, turn.start) + (turn.id === before ? 1e-3 : 0);
  return turns.reduce((best, turn) => (shared(turn) > shared(best) ? turn : best), turns[0])?.id;
}

const cues = [];
for (const { start, end, word } of words) {
  const cue = cues.at(-1);
  const id = speakerOf({ start, end }, cue?.id);
  if (cue && cue.id === id && start - cue.end < 1 && cue.text.length < 70)
    Object.assign(cue, { end, text: `${cue.text} ${word.trim()}` });
  else cues.push({ id, start, end, text: word.trim() });
}

const clock = (seconds) => new Date(Math.round(1000 * seconds)).toISOString().slice(11, 23);
const escaped = (text) =>
  text.replace(/\s+/g, " ").replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
console.log("WEBVTT");
for (const { id, start, end, text } of cues) {
  const name = escaped(id ? (names[id - 1] ?? `Speaker ${id}`) : "Someone");
  console.log(`\n${clock(start)} --> ${clock(end)}\n<v ${name}>${name}: ${escaped(text)}`);
}
