import type { Command } from "../command";

export const serveCommand: Command<"serve"> = {
  name: "serve",
  summary: "calibrate and track with the browser's microphone, on a page on this machine",
  arguments: {},
  examples: ["", "--tf tf.npz --port 0"],
  async run(_, options, terminal) {
    const { serve } = await import("../../server/index.js");
    const { url, closed } = await serve(options);
    await terminal.result({ url }, () => [`Open ${url}`, "Ctrl-C stops the server."]);
    await closed;
  },
};
