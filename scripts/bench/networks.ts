// The networks that ship, and a step of training.
import { join } from "node:path";
import { enhance, extend, quality, trainNetwork } from "../../ts";
import { fileBlocks } from "../../ts/audio/blocks";
import { joinSamples } from "../../ts/audio/inputs";
import { native } from "../../ts/core/native";
import { median } from "../../ts/core/statistics";
import { Task } from "../../ts/core/task";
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

/** The peer does not denoise, so the stage is timed alone. Both sides get samples, and give samples. */
export async function dereverberation(): Promise<void> {
  const [path, length] = [join(WORK, "reverberant.wav"), 6];
  for (const ears of [1, 2]) {
    const peer = (): number => Number(python("bench.network_peers", "wpe", path, ears).stdout);
    peer();
    const task = new Task(ONE);
    const blocks: Float32Array[] = [];
    for await (const { samples } of fileBlocks({ name: path, sampleRate: 16_000, several: { each: true } }, task, ONE))
      blocks.push(samples);
    const samples = joinSamples(blocks);
    const clean = (): Promise<number> =>
      seconds(() => task.call((job) => new (native().Dereverberator)(ears, 16_000, false).push(job, samples, true)));
    const [ours, theirs] = await medians(3, async () => (await medians(9, clean))[0]!, peer);
    task.end();
    printRow(
      `dereverberation of ${ears} channel(s)`,
      ours!,
      theirs!,
      `nara_wpe; ${(length / ours!).toFixed(0)} times real time`,
    );
  }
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
