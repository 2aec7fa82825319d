const LOCALIZE = [
  "classifier.npz",
  "confidence.json",
  "estimator-exact.npz",
  "estimator-room.npz",
  "picker.npz",
  "search.npz",
];
const TRACK = [...LOCALIZE, "tracking.json", "voice.npz"];

/** The files of `models/` that each job may read. The web build holds no others. */
export const MODELS = {
  calibrate: [...LOCALIZE, "voices.npz"],
  localize: LOCALIZE,
  track: TRACK,
  diarize: [...TRACK, "diarization.json", "resegmentation.npz"],
  demo: [...TRACK, "voices.npz"],
  denoise: ["denoiser.npz", "gate.npz"],
};
