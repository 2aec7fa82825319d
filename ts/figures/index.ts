// Always reach this file through `import()`: the plotting libraries take longer to load than a clip does to localize.
import { UsageError } from "../core/errors";
import { writeWhole } from "../files/output";
import { type Figure, openCanvas, toPng } from "./canvas";
import { type Figures, figuresOn } from "./figures";

export async function save(path: string, { svg }: Figure): Promise<void> {
  if (!/\.(svg|png)$/i.test(path)) throw new UsageError(`${path} must end in .svg or .png`);
  writeWhole(path, /\.png$/i.test(path) ? await toPng(svg) : svg);
}

export async function draw(path: string, choose: (figures: Figures) => Figure): Promise<void> {
  await save(path, choose(figuresOn(await openCanvas())));
}
