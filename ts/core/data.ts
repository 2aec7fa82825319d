// What users hand in: audio, matrices and models.

/** One channel. Integers have their full scale at the ends of their range. */
export type Samples = Float32Array | Float64Array | Int16Array;

/**
 * A path or a `file:` URL; a file's bytes; samples at the `sampleRate` option, 16 kHz by default; one channel or
 * several, with their own rate; or the mono files of one recording, in the order of its channels.
 */
export type AudioInput =
  | string
  | URL
  | Uint8Array
  | ArrayBuffer
  | Samples
  | { samples: Samples; sampleRate: number }
  | { samples: readonly Samples[]; sampleRate: number }
  | { files: readonly (string | URL)[] };

/** A file's bytes or raw PCM, as a Node stream gives them, or blocks of samples: interleaved, if there are several channels. */
export type AudioStream = AsyncIterable<Uint8Array | Samples>;

export type Input = AudioInput | AudioStream;

/** Bare microphones. Angles run counter-clockwise from +x. */
export interface Geometry {
  /** `[x, y]` or `[x, y, z]`, in metres. */
  microphones: readonly (readonly number[])[];
  /** The channel of each, if a recording has others too. By default it has these alone, in this order. */
  channels?: readonly number[];
  /** One or two channels that hold what the device's own loudspeaker plays. Its echo is cancelled. */
  playback?: readonly number[];
}

/** Several microphones, by their positions or by their responses. */
export interface MicrophoneArray {
  /** The channel of each in a recording. */
  readonly channels: readonly number[];
  /** The channels that a recording must have, where that is known. */
  readonly of?: number;
  /** The channels that hold what the device's own loudspeaker plays. */
  readonly playback?: readonly number[];
  /** Metres. */
  readonly microphones?: readonly (readonly [number, number, number])[];
  readonly responses?: {
    /** With no room, at 16 kHz: taps × (directions × microphones). */
    readonly taps: Matrix;
    /** They were cut out of a room's responses. */
    readonly fromRoom: boolean;
    /** There was no reference, so they show only how the microphones differ. */
    readonly relative: boolean;
  };
}

/** Row-major numbers. */
export interface Matrix {
  shape: [rows: number, columns: number];
  data: Float32Array;
}

export interface TrainingInfo {
  /** The solver that the atoms were learned for. Either can use them. */
  solver: "search" | "penalized";
  beta: number;
  files: number;
  /** The mean divergence after each pass. */
  losses: number[];
  converged: boolean;
  /** With `betas`: the relative error with which each rebuilds the speech. */
  errors?: { beta: number; relativeError: number }[];
}

/** What speech looks like: a universal speech model. Treat it as read-only. */
export interface Dictionary {
  /** Magnitudes, bins × atoms. */
  readonly W: Matrix;
  /** Hertz, one for each row. */
  readonly freqs: readonly number[];
  readonly sampleRate: number;
  readonly nFft: number;
  readonly training?: TrainingInfo;
}

/** The room of a calibration, between the loudspeaker's position and the device. */
export interface RoomReport {
  /** After the direct sound. Absent if no reflection stands out from the reverberation. */
  firstReflectionMs?: number;
  /** The direct-to-reverberant ratio. */
  directToEchoDb: number;
  /** The reverberation time, in seconds. */
  rt60: number;
}

export interface SelfTest {
  /** Hertz: the band that holds nine tenths of the differences between directions. */
  usefulBand: [number, number];
  /** The typical difference of a direction from the mean one, in dB. */
  contrastDb: number;
  /** Per cent of simulated talkers that were found within 10°. They stand at any angle, at the calibrated elevations. */
  expectedAccuracy: number;
  /** Whether they spoke anywhere in a room like the calibration's, or with no reverberation. */
  inRoom?: boolean;
  /** The angles are too far apart to find a talker between them, so the simulated ones stood at them. */
  atAnglesOnly?: true;
  /** With several elevations: the per cent that the lowest ring alone would find of talkers so many degrees higher. */
  otherHeight?: { degrees: number; accuracy: number };
  /** Angles that were mistaken for each other, the most frequent first. */
  confusions: [number, number][];
}

/** A step of one take that did not go well. */
export interface SpoiledStep {
  angle: number;
  elevation?: number;
  /** `late`: it began before the turn. `unturned`: it sounds like the step before. */
  cause: "missing" | "disturbed" | "late" | "unturned";
  /** Enough of it was sound, so the angle is in the calibration. */
  kept: boolean;
}

export interface CalibrationReport {
  /** `noise` covers sweeps and one take, and `impulse` a geometry. */
  played: "noise" | "speech" | "impulse";
  /** Parts in a million by which the recordings run longer than their reference. Absent if that cannot be told. */
  driftPpm?: number;
  /** Absent if there was none, or no reference to measure it with. */
  room?: RoomReport;
  /** Only from one take. */
  spoiled?: SpoiledStep[];
  /** Absent if it was turned off. */
  selfTest?: SelfTest;
  warnings: string[];
}

/** A calibration. Treat it as read-only: what is prepared from it is kept for later calls. */
export interface TransferFunctions {
  /** Magnitudes, bins × directions. */
  readonly H: Matrix;
  /** Degrees, one for each column. */
  readonly angles: readonly number[];
  /** Hertz, one for each row. */
  readonly freqs: readonly number[];
  readonly sampleRate: number;
  /** What is known of the filter that all directions share. By default it is judged from `H`. */
  readonly colouring?: "known" | "smooth" | "unknown";
  /** The responses as measured, where `H` is a coarser or a processed view of them. The search solver uses these. */
  readonly measured?: { readonly H: Matrix; readonly freqs: readonly number[] };
  /** With several elevations: every direction as measured, the lowest ring's first. `H` and `angles` are that ring's. */
  readonly heights?: {
    readonly H: Matrix;
    readonly freqs: readonly number[];
    readonly angles: readonly number[];
    /** Degrees over the device, one for each angle. */
    readonly elevations: readonly number[];
  };
  /** The body's impulse responses with no room: taps × directions, at 16 kHz. The search solver leans on these. */
  readonly direct?: {
    readonly taps: Matrix;
    /** They were cut out of a room's responses. */
    readonly fromRoom: boolean;
    /** Of the `H` that they belong to. They are left aside if that was changed. */
    readonly checksum: number;
  };
  /** With several microphones. All of the above is then the first one's. */
  readonly array?: MicrophoneArray;
  readonly report?: CalibrationReport;
}
