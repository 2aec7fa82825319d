import test from "ava";
import { analyze, calibrate } from "../ts";
import { recordings, SILENT } from "./support";

const QUICK = { selfTest: false, ...SILENT };
test("the best subset leaves out a repeated response", async (t) => {
  const list = await recordings([0, 180, 270]);
  const { subset, maxCorrelation } = await analyze(await calibrate([...list, { ...list[0], angle: 90 }], QUICK), {
    subset: 3,
  });
  t.true(subset.angles.includes(270) && subset.angles.includes(180) && maxCorrelation > 0.9999);
});
