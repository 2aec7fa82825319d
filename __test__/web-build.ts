// dist-web/, which `npm run build:web` makes. Its tests are skipped without it.
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { ROOT } from "./support";

export const WEB = join(ROOT, "dist-web");
export const HAS_WEB = existsSync(join(WEB, "index.js"));

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };

/** As any static host would, with no special headers and under a path. `asked` lists the files that were fetched. */
export async function hosting(t, folder = WEB) {
  const asked = [];
  const server = createServer(({ url }, response) => {
    const name = new URL(url, "http://host").pathname.replace(/^\/site\//, "") || "index.html";
    if (!existsSync(join(folder, name))) return response.writeHead(404).end();
    asked.push(name);
    response.writeHead(200, { "Content-Type": TYPES[extname(name)] ?? "" }).end(readFileSync(join(folder, name)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close().closeAllConnections());
  return { url: new URL(`http://127.0.0.1:${server.address().port}/site/`), asked };
}
