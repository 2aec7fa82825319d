// Options that come from the Python toolkit, and keep its names and defaults.
import { family } from "../family";
import { choice, integer, MANY, number, toggle } from "../kinds";

export const TOOLKIT_CALIBRATION = family(
  "The Python toolkit's calibration",
  {
    tfMethod: {
      ...choice("store H as the Python toolkit does: simple, or improved (divided by a reference)", [
        "simple",
        "improved",
      ]),
      flag: "method",
    },
    timePooling: choice("accepted from the Python toolkit; energy is always summed", ["linear", "geometric"]),
    referenceAngle: number("improved: divide by this angle's response instead of the mean", -720, 720, "degrees"),
    use90degReference: toggle("improved: divide by the response at 90°"),
    applyContrastEnhancement: {
      ...toggle("improved: double the differences between directions"),
      flag: "contrastEnhancement",
    },
  },
  {
    applyContrastEnhancement: true,
  },
);

export const TOOLKIT_SOLVER = family(
  "The Python toolkit's solver",
  {
    beta: number("the divergence: 0 is Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean", 0, 2),
    lambdaGroup: number("penalized: weight of group sparsity", 0, 1e9),
    gammaSparse: number("penalized: weight of L1 sparsity", 0, 1e9),
    maxIter: integer("penalized: most iterations", 1, MANY),
    extrapolate: toggle("penalized: lower the objective in a fifth of the iterations; the angles may be worse"),
    exactUpdate: toggle("penalized: use H as it is, and not its faster low-rank approximation"),
    tolerance: number("relative change in the loss at which a solver stops", 0, 1),
    epsilon: number("penalized: the floor inside the group penalty's logarithm", 1e-30, 1),
    normalizeBlocks: toggle("penalized: scale each direction's block as a whole, not each column"),
    transferEpsilon: number("penalized: floor on H, whose peak is 1", 0, 1),
    reconstructionEpsilon: number("penalized: floor on AX", 0, 1),
    gradientClipMax: number("penalized: cap on an update's ratio", 1, 1e12),
  },
  {
    beta: 0,
    lambdaGroup: 5,
    gammaSparse: 0.1,
    maxIter: 100,
    extrapolate: false,
    exactUpdate: false,
    tolerance: 1e-4,
    epsilon: 1e-8,
    normalizeBlocks: false,
    transferEpsilon: 1e-5,
    reconstructionEpsilon: 1e-9,
    gradientClipMax: 1e6,
  },
);

export const TOOLKIT_DICTIONARY = family(
  "The Python toolkit's dictionaries",
  {
    nAtomsPerSpeaker: integer("instead, learn this many atoms from each speaker's folder and join them", 1, 4096),
    nSpeakers: integer("use at most this many speakers' folders", 1, MANY),
    nFilesPerSpeaker: integer("use at most this many files of each speaker", 1, MANY),
    use90degOnly: toggle("learn from the angle_90 folder alone"),
    usmSparsityWeight: number("L1 weight on the activations while learning or rebuilding", 0, 1e6),
    usmMaxIter: integer("most passes while learning or rebuilding", 1, MANY),
  },
  {
    usmSparsityWeight: 0,
    usmMaxIter: 100,
  },
);
