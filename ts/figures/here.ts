// For the thread that draws.
import { UsageError } from "../core/errors";
import { writeWhole } from "../files/output";
import { type Figure, openCanvas, toPng } from "./canvas";
import { type Figures, figuresOn } from "./figures";

export async function save(path: string, { svg }: Figure): Promise<void> {
  if (!/\.(svg|png)$/i.test(path)) throw new UsageError(`${path} must end in .svg or .png`);
  writeWhole(path, /\.png$/i.test(path) ? await toPng(svg) : svg);
}

export async function drawHere(path: string, name: keyof Figures, args: never[]): Promise<void> {
  const figure: (...data: never[]) => Figure = figuresOn(await openCanvas())[name];
  await save(path, figure(...args));
}
