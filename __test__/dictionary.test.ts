import test from "ava";
import { reconstruct, train } from "../ts";
import { shippedVoices } from "../ts/models/shipped";
import { SILENT } from "./support";

test("more atoms rebuild speech better, and the best beta is the one with the least error", async (t) => {
  const voices = (await shippedVoices({})).slice(0, 3);
  const [few, many] = await Promise.all(
    [2, 40].map(async (atoms) =>
      reconstruct(voices[0], { usm: await train(voices, { solver: "penalized", beta: 1, atoms, usmMaxIter: 30 }) }),
    ),
  );
  t.true(
    many.relativeError < 0.5 * few.relativeError && many.snr > few.snr + 6 && many.samples.length === voices[0].length,
  );
  const { training } = await train(voices, { betas: [0, 2], atoms: 8, usmMaxIter: 20, ...SILENT });
  t.true(training.beta === 2 && training.errors[1].relativeError < training.errors[0].relativeError);
});
