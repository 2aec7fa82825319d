import type { Summary } from "../ts/server/protocol";
import { byId, say } from "./dom";

/** The calibration that the server works with. It fires `change`. */
class Calibration extends EventTarget {
  summary: Summary | null = null;

  use(summary: Summary | null): void {
    this.summary = summary;
    const rings = summary?.elevations ? ` at ${summary.elevations.length} elevations` : "";
    const microphones = summary?.microphones ? `${summary.microphones} microphones, ` : "";
    say(
      byId("device"),
      summary ? `Using ${summary.name}: ${microphones}${summary.angles.length} angles${rings}` : "No calibration yet",
    );
    this.dispatchEvent(new Event("change"));
  }
}

export const calibration = new Calibration();
