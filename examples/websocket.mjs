// Sends the directions of a live stream to every WebSocket client on this machine. Any page that is open here can connect. It needs `npm install ws`.
//   arecord -f S16_LE -r 16000 | node websocket.mjs tf.npz 8080
import { once } from "node:events";
import { track } from "nmf-sound-localizer";
import { WebSocketServer } from "ws";

const [tf, port] = process.argv.slice(2);

const server = new WebSocketServer({ host: "127.0.0.1", port: Number(port) });
server.on("connection", (client) => client.on("error", () => client.terminate()));
await once(server, "listening");
console.error(`Listening on ws://127.0.0.1:${server.address().port}`);
for await (const line of track(process.stdin, { tf, sources: "auto" })) {
  // A client that does not keep up misses lines, and holds nobody back.
  for (const client of server.clients) if (client.bufferedAmount < 65_536) client.send(JSON.stringify(line));
}
for (const client of server.clients) client.close();
server.close();
