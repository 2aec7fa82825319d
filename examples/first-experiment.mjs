// One folder of speech in angle_* folders: a share of each angle calibrates, and the rest is tested on.
//   node first-experiment.mjs speech/
import { NMFConfig, NMFLocalizationPipeline } from "nmf-sound-localizer";

const pipeline = new NMFLocalizationPipeline(new NMFConfig({ seed: 1 }));
const results = await pipeline.runFullExperiment({ dataRoot: process.argv[2], outputDir: "first-experiment" });
const { accuracy, clips } = results.stages.evaluation.results;
console.log(`${accuracy}% of ${clips} clips. See first-experiment/report.html`);
