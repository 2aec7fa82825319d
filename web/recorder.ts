import { type Block, type Listener, microphone } from "./microphone";

export interface Recording {
  sampleRate: number;
  /** Interleaved. One, if it is absent. */
  channels?: number;
  /** 16-bit samples, with no header, so that more can be added. */
  pcm: Blob;
}

export interface Request {
  seconds: number;
  /** A part of a sound to play, after a wait. */
  play?: { sound: AudioBuffer; after: number; from: number; seconds: number };
  stop?: AbortSignal;
  onBlock?(elapsed: number, samples: Block): void;
}

/** Ends early, with what it has, when it is stopped or the microphone is lost. */
export async function record({ seconds, play, stop, onBlock }: Request): Promise<Recording & { isWhole: boolean }> {
  const context = await microphone.open();
  await context.resume();
  const player = play && new AudioBufferSourceNode(context, { buffer: play.sound });
  player?.connect(context.destination);
  if (play) player?.start(context.currentTime + play.after, play.from, play.seconds);
  const parts: Int16Array<ArrayBuffer>[] = [];
  const { channels } = microphone;
  let elapsed = 0;
  return new Promise((resolve) => {
    const finish = (): void => {
      microphone.listeners.delete(listener);
      player?.stop();
      resolve({ sampleRate: context.sampleRate, channels, pcm: new Blob(parts), isWhole: elapsed >= seconds });
    };
    const listener: Listener = {
      block(samples) {
        parts.push(Int16Array.from(samples, (sample) => Math.round(32_767 * Math.max(-1, Math.min(1, sample)))));
        elapsed += samples.length / channels / context.sampleRate;
        onBlock?.(elapsed, samples);
        if (elapsed >= seconds) finish();
      },
      lost: finish,
    };
    microphone.listeners.add(listener);
    if (stop?.aborted || !microphone.isOn) finish();
    else stop?.addEventListener("abort", finish);
  });
}

export function secondsOf({ sampleRate, channels = 1, pcm }: Recording): number {
  return pcm.size / 2 / channels / sampleRate;
}

export function wavOf({ sampleRate, channels = 1, pcm }: Recording): Blob {
  const format = [16, 1 + (channels << 16), sampleRate, 2 * channels * sampleRate, 2 * channels + (16 << 16)];
  return new Blob(
    [
      "RIFF",
      Uint32Array.of(36 + pcm.size),
      "WAVEfmt ",
      Uint32Array.from(format),
      "data",
      Uint32Array.of(pcm.size),
      pcm,
    ],
    { type: "audio/wav" },
  );
}
