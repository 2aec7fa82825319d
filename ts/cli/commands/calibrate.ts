import { BOARD_NAMES } from "../../files/geometry/boards";
import { type Command, describeAngles } from "../command";

export const calibrateCommand: Command<"calibrate"> = {
  name: "calibrate",
  summary: "measure a device, and say whether it is any good",
  arguments: {
    "<recordings>": `one take of the signal; a file or an angle_* folder for each angle, of noise, sweeps, speech or impulse responses; elevation_* folders of either; a SOFA file; a .npy of impulse responses; the geometry of an array, as .json, .csv, ODAS's .cfg or Acoular's .xml; or a board: ${BOARD_NAMES.join(", ")}`,
  },
  needs: ["output"],
  examples: [
    "take.wav --reference signal.wav -o tf.npz",
    "recorded/ --reference source/ -o tf.npz",
    "head.sofa --ear right --elevations 0:40 -o tf.npz",
    "respeaker-usb -o tf.npz --plot microphones.png",
    "mics.json -o tf.npz",
    "take.wav --reference signal.wav --channel all -o tf.npz",
    "responses.npy --angles 0:360:1 --sample-rate 16000 -o tf.npz",
  ],
  async run([recordings], options, terminal) {
    const [{ calibrate }, { describeReport }, { elevationsOf }] = await Promise.all([
      import("../../commands/calibrate/index.js"),
      import("../../commands/calibrate/report.js"),
      import("../../models/transfer-functions.js"),
    ]);
    const { angles, heights, sampleRate, report, array } = await calibrate(recordings!, options);
    const elevations = elevationsOf({ heights });
    const source = report.spoiled ? "the signal" : report.played === "impulse" ? "impulse responses" : report.played;
    const microphones = array ? `${array.channels.length} microphones, ` : "";
    await terminal.result(
      { output: options.output, angles, elevations, channels: array?.channels, sampleRate, report },
      () => [
        `Wrote ${options.output}: ${microphones}${describeAngles(angles, elevations)}, from ${array?.microphones ? "their positions" : source}.`,
        ...describeReport(report, array !== undefined),
      ],
    );
  },
};
