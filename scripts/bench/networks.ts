// The networks that ship, and a step of training.
import { join } from "node:path";
import { enhance, extend, quality, trainNetwork } from "../../ts";
import { median } from "../../ts/core/statistics";
import { findAudio } from "../../ts/files/walk";
import { againstRealTime, CLIP_SECONDS, DATA, medians, ONE, printRow, python, scenes, seconds, WORK } from "./harness";

export async function networks(limit: number): Promise<void> {
  const [clips, output] = [findAudio(scenes("quiet")).slice(0, limit), join(WORK, "cleaned")];
  const sound = CLIP_SECONDS * clips.length;
  const [ours, rnnoise, two] = await medians(
    5,
    ...([ONE, { ...ONE, method: "rnnoise" }, { threads: 2 }] as const).map(
      (options) => () => seconds(() => enhance(clips, { ...options, output })),
    ),
  );
  printRow("`enhance`", ours!, rnnoise!, `RNNoise; ${(sound / ours!).toFixed(0)} times real time`);
  printRow("`enhance`, two threads (peer: one)", two!, ours!);
  const [judged] = await medians(3, () => seconds(() => quality(clips, ONE)));
  const dnsmos = Number(python("bench.network_peers", "dnsmos", ...clips.slice(0, 3)).stdout) * clips.length;
  printRow("`quality`", judged!, dnsmos, `DNSMOS in ONNX Runtime; ${(sound / judged!).toFixed(0)} times real time`);
  await againstRealTime("`extend` to 48 kHz", sound, () => extend(clips, { ...ONE, rate: 48_000, output }));
}

/** Ours also mixes its clips, and computes their features. The peer's input is ready. */
export async function training(): Promise<void> {
  const [units, batch] = [256, 24];
  const { history } = await trainNetwork("denoise", {
    trainingSpeech: join(DATA, "speech", "train"),
    trainingNoise: join(DATA, "noise", "train"),
    network: {
      input: "bands",
      output: "mask",
      layers: [
        { type: "gru", units },
        { type: "dense", units: 96 },
      ],
    },
    loss: { magnitudeL2: 1 },
    seconds: 2.05,
    variety: 0,
    batch,
    epochs: 2,
    output: join(WORK, "step.npz"),
    ...ONE,
  });
  const each = history
    .slice(1)
    .map((own, at) => (own.seconds - history[at]!.seconds) / (own.steps - history[at]!.steps));
  const peer = Number(python("bench.network_peers", "step", units, batch).stdout);
  printRow(`a training step of a GRU of ${units}`, median(each), peer, "JAX");
}
