// The Python toolkit's classes, one by one, with the paper's solver.
//   node classes.mjs speech/
import {
  DataProcessor,
  Evaluator,
  NMFConfig,
  NMFSoundLocalizer,
  TransferFunctionProcessor,
  USMTrainer,
  Visualizer,
} from "nmf-sound-localizer";

const config = new NMFConfig({ solver: "penalized", nSpeakers: 4, nAtomsPerSpeaker: 5, nTestExamples: 20 });
const pack = await new DataProcessor(config).processFullDataset(process.argv[2]);

const { meanCorrelation } = await new TransferFunctionProcessor(config).analyzeSeparability(pack.transferFunctions);
console.log(`${pack.angles.length} angles, with a mean correlation of ${meanCorrelation.toFixed(2)}`);

const localizer = new NMFSoundLocalizer(config);
await localizer.loadSourceDictionary(await new USMTrainer(config).trainUsm(pack.speakerData));
await localizer.loadTransferFunctions(pack.transferFunctions);
await localizer.saveModel("classes/model.pth");

const { directions, losses } = await localizer.localize(pack.testData[0].audio);
console.log(`Found ${directions}°; the talker stands at ${pack.testData[0].angles}°`);
await new Visualizer().plotConvergence(losses, "classes/convergence.svg");

const { accuracy } = await new Evaluator(config).evaluateLocalization(localizer, pack.testData);
console.log(`${accuracy}% within 10°`);
