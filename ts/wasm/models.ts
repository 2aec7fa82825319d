const LOCALIZE = [
  "classifier.npz",
  "confidence.json",
  "estimator-exact.npz",
  "estimator-room.npz",
  "picker.npz",
  "search.npz",
];
const TRACK = [...LOCALIZE, "tracking.json", "voice.npz"];
const DIARIZE = [...TRACK, "diarization.json", "resegmentation.npz"];

/** The files of `models/` that each job may read. The web build holds no others. */
export const MODELS = {
  calibrate: [...LOCALIZE, "voices.npz"],
  localize: LOCALIZE,
  track: TRACK,
  diarize: DIARIZE,
  separate: [...DIARIZE, "frames-1024.npz", "frames-4096.npz", "separator.npz"],
  demo: [...TRACK, "voices.npz"],
  denoise: ["denoiser.npz", "gate.npz"],
};
