// Publishes the directions of a live stream to an MQTT broker, a line of JSON for each quarter of a second. It needs `npm install mqtt`.
//   arecord -f S16_LE -r 16000 | node mqtt.mjs tf.npz mqtt://localhost
import { connectAsync } from "mqtt";
import { track } from "nmf-sound-localizer";

const TOPIC = "sound/directions";
const [tf, broker] = process.argv.slice(2);

const client = await connectAsync(broker);
console.error(`Publishing to ${TOPIC}`);
// For a sound card, pass undefined for the stream, and the option inputDevice: "default".
for await (const line of track(process.stdin, { tf, sources: "auto" }))
  await client.publishAsync(TOPIC, JSON.stringify(line));
await client.endAsync();
