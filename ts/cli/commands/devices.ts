import type { Command } from "../command";

export const devicesCommand: Command<"devices"> = {
  name: "devices",
  summary: "list the sound cards, for --input-device and --output-device",
  arguments: {},
  examples: [""],
  async run(_, options, terminal) {
    const { devices } = await import("../../commands/devices.js");
    const found = await devices(options);
    if (found.length === 0) terminal.warning("No sound card was found");
    await terminal.each(found, ({ direction, name, id, channels, sampleRate, default: isDefault }) => {
      const notes = [id, channels && `${channels} channel(s) at ${sampleRate} Hz`, isDefault && "default"].filter(
        Boolean,
      );
      return `${direction.padEnd(6)}  ${name}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`;
    });
  },
};
