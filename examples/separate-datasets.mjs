// Calibrate on noise, and test on speech from another folder.
//   node separate-datasets.mjs noise/ speech/
import { calibrate, NMFConfig, NMFLocalizationPipeline } from "nmf-sound-localizer";

const [noise, speechDataRoot] = process.argv.slice(2);
await calibrate(noise, { tfMethod: "improved", nFilesPerAngle: 100, output: "tf.pth" });

const pipeline = new NMFLocalizationPipeline(new NMFConfig({ toleranceDegrees: 5 }));
const results = await pipeline.runFullExperiment({ tfPath: "tf.pth", speechDataRoot, outputDir: "separate-datasets" });
console.log(`${results.stages.evaluation.results.accuracy}% within 5°`);
