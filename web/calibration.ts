import type { Summary } from "../ts/service/protocol";
import { byId, say } from "./dom";

/** The calibration that the server works with, whichever tab chose it. It fires `change`. */
class Calibration extends EventTarget {
  summary: Summary | null = null;
  #isKnown = false;
  #loading: Promise<unknown> = Promise.resolve();

  use(summary: Summary | null): void {
    const isNew = !this.#isKnown || summary?.id !== this.summary?.id;
    [this.summary, this.#isKnown] = [summary, true];
    this.#describe();
    if (isNew) this.dispatchEvent(new Event("change"));
  }

  /** Takes the one that the server answers with into use, once those that were asked for earlier have come. */
  load(name: string, ask: () => Promise<Summary | null>): Promise<void> {
    const loaded = this.#loading.then(async () => {
      say(byId("device"), `Loading ${name}…`);
      return this.use(await ask());
    });
    this.#loading = loaded.catch(() => this.#describe());
    return loaded;
  }

  /** The one in use, once none is on its way. */
  async settled(): Promise<Summary | null> {
    for (let awaited; awaited !== this.#loading;) await (awaited = this.#loading);
    return this.summary;
  }

  #describe(): void {
    const { summary } = this;
    const rings = summary?.elevations ? ` at ${summary.elevations.length} elevations` : "";
    const microphones = summary?.microphones ? `${summary.microphones} microphones, ` : "";
    say(
      byId("device"),
      summary ? `Using ${summary.name}: ${microphones}${summary.angles.length} angles${rings}` : "No calibration yet",
    );
  }
}

export const calibration = new Calibration();
