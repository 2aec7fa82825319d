// A guard on accuracy that needs no data: the voices that ship, through simulated devices that no network was trained on.
import { join } from "node:path";
import test from "ava";
import { calibrate, evaluate, simulate } from "../ts";
import { CIRCLE } from "./arrays";
import { npy, put, scratch, SILENT, TAPS } from "./support";

const root = scratch();
const BODY = put(join(root, "body.npy"), npy(TAPS.data, TAPS.shape));
const ARRAY = put(join(root, "array.json"), JSON.stringify({ microphones: CIRCLE }));

/** The device, the scenes, and the least per cent of clips within 10°. Each floor is 5 points under the released figure. */
const CONDITIONS = {
  "one microphone, in quiet": [BODY, {}, 95],
  "one microphone, at 5 dB SNR": [BODY, { snr: 5 }, 90],
  "one microphone, in reverberation": [BODY, { rt60: 0.5, directToEcho: 0 }, 95],
  "one microphone, with two talkers": [BODY, { talkers: 2 }, 86],
  "an array, in reverberation at 0 dB SNR": [ARRAY, { rt60: 0.6, directToEcho: -6, snr: 0 }, 60],
  "an array, with two talkers in reverberation": [ARRAY, { rt60: 0.6, directToEcho: -3, talkers: 2 }, 95],
};

for (const [name, [device, scenes, floor]] of Object.entries(CONDITIONS)) {
  test.serial(`talkers are found with ${name}, as often as the confidences say`, async (t) => {
    const output = scratch();
    await simulate(device, { output, clips: 80, seconds: 1.5, calibrationStep: 10, ...scenes, ...SILENT });
    const [takes, reference] = ["recorded", "source"].map((folder) => join(output, "calibration", folder));
    const tf = await calibrate(device === ARRAY ? ARRAY : takes, {
      ...(device === BODY && { reference }),
      selfTest: false,
      ...SILENT,
    });
    const { accuracy, results } = await evaluate(join(output, "labels.csv"), { tf, ...SILENT });
    const talkers = results.flatMap(({ found, errors }) =>
      errors.map((error, at) => [error <= 10, found[at].confidence]),
    );
    const [right, confidence] = [0, 1].map(
      (part) => talkers.reduce((sum, talker) => sum + talker[part], 0) / talkers.length,
    );
    t.log(`${accuracy}% of clips; ${right.toFixed(2)} of talkers, at a mean confidence of ${confidence.toFixed(2)}`);
    t.true(accuracy >= floor, `${accuracy}%`);
    t.true(confidence < right + 0.1, `a mean confidence of ${confidence}, but ${right} are right`);
  });
}
