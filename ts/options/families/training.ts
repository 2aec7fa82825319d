// Options of train-network.
import { family } from "../family";
import { choice, integer, interval, MANY, number, path, pathOr, toggle } from "../kinds";
import { loss, type Network, paths, type SequenceNetwork } from "../networks";

export const TRAINING = family(
  "Training networks",
  {
    trainingSpeech: paths("clean speech to mix: a file or a folder; give it once for each", "speech"),
    trainingNoise: paths("noise to mix in: a file or a folder; give it once for each", "noise"),
    rooms: paths("room responses to play speech and noise through"),
    trainingSnr: {
      ...interval("the range of SNRs to mix at, in dB (default: -5:18 to denoise)", -40, 120),
      flag: "snr",
    },
    variety: number("share of clips whose noise is changed or made up (default: 1, or 0.2 with from)", 0, 1),
    clean: path("instead of mixing: a folder of clean files, whose partners are in noisy", "folder"),
    pairs: path("instead of mixing: a table with the columns clean and noisy"),
    ratings: paths("quality: a table of listeners' ratings; the first one sets the scale"),
    align: toggle("learn how each further table's scale relates to the first one's; else pool them"),
    train: path("sequence: the training data, as one of CURRENNT's NetCDF files"),
    validation: path("sequence: the validation data (default: the last of the training sequences)"),
    inputLeftContext: integer("sequence: earlier frames that are a part of each input", 0, 100),
    inputRightContext: integer("sequence: later frames that are a part of each input", 0, 100),
    outputTimeLag: integer("sequence: frames by which an output comes after its input", 0, 100),
    truncateSeq: integer("sequence: cut the training sequences into pieces of so many frames", 1, MANY),
    validationShare: number(
      "share of the speakers and the noises, or of the sequences, that is kept for validation; of ratings, 0.15",
      0.01,
      0.5,
    ),
    preset: choice("denoise: a list of layers that ships", ["gru", "blstm", "dense", "unet", "wave-unet", "conv-tasnet", "dccrn", "tf-gridnet", "gate"]),
    network: pathOr<Network | SequenceNetwork>("your own list of layers, as JSON or YAML; for sequence, also CURRENNT's network.jsn", "a network"),
    from: path("start from this model, or from the shipped one", "file|shipped"),
    loss,
    noiseWeight: number("components loss: the weight α of the noise that is left", 0, 1),
    shapeWeight: number("components loss: the weight β of that noise's shape; 0 gives two terms", 0, 1),
    epochs: integer("passes over the data (default: 100, unless minutes is set)", 1, MANY),
    minutes: number("train for this long", 0.01, MANY),
    patience: integer("stop after this many epochs with no better validation", 1, MANY),
    batch: integer("clips in a step; each thread takes 8 at a time (default: 16, or 8 sequences)", 1, 1024),
    learningRate: number("at its highest (default: 0.004; with from 0.003, or 0.001 on ratings)", 1e-8, 1e30),
    inputNoise: number("standard deviation of noise on the network's input (default: 0, or 0.6 on sequences with classes)", 0, 10),
  },
  {
    align: true,
    validationShare: 0.05,
    preset: "gru",
    noiseWeight: 0.5,
    shapeWeight: 0,
    patience: 50,
    inputLeftContext: 0,
    inputRightContext: 0,
    outputTimeLag: 0,
  },
);
