import type { TransferFunctions } from "../core/data";
import type { TrackLine } from "../core/results";
import type { Options } from "../options/groups";

interface OfStream {
  /** In hertz. */
  sampleRate: number;
  /** By default, warnings go to `console.warn`. */
  onWarning?: (message: string) => void;
}

export interface TrackerOptions
  extends
    OfStream,
    Pick<
      Options<"track">,
      "sources" | "sourceType" | "interval" | "scores" | "ignore" | "channel" | "freqMin" | "freqMax"
    > {
  /** The bytes of a `tf.npz`, or what `calibrate` gave. */
  tf: Uint8Array | ArrayBuffer | TransferFunctions;
  /** A recording of the device's own noise: a file's bytes, or samples with their rate. */
  noise?: Options<"track">["noise"];
}

export interface DenoiserOptions extends OfStream, Pick<Options<"enhance">, "limit" | "gate" | "dereverb"> {
  /** The bytes of a causal model of `train-network denoise`, in place of the shipped one. */
  model?: Uint8Array | ArrayBuffer;
}

/** Each block has an array for each channel. They are equally long, and as many as in the first block. */
export interface Tracker {
  /** Gives the lines of `track` that are complete. */
  push(channels: readonly Float32Array[]): TrackLine[];
  /** Ends the stream, and gives its last lines. */
  end(): TrackLine[];
}

/** Of several channels, which must be an array's microphones, it makes one. */
export interface Denoiser {
  /** Gives the cleaned samples that are ready. They lag by 48 ms at most. */
  push(channels: readonly Float32Array[]): Float32Array;
  /** Ends the stream, and gives the rest, after which the output is as long as the input. */
  end(): Float32Array;
}
