// Which band does this device need? Run it again, and the finished cells are reused.
//   node sweep.mjs noise/ speech/
import { ExperimentRunner, Visualizer } from "nmf-sound-localizer";

const [dataRoot, speechDataRoot] = process.argv.slice(2);
const runner = new ExperimentRunner()
  .addParameterSweep("freqMin", [0, 1000])
  .addParameterSweep("freqMax", [2000, 8000]);
const results = await runner.runExperiments({ dataRoot, speechDataRoot, outputDir: "band-sweep" });

for (const { parameters, accuracy, accuracyInterval } of runner.compareResults())
  console.log(parameters, accuracy, accuracyInterval);
await new Visualizer().plotParameterSweepResults(results, "band-sweep/ranking.png");
