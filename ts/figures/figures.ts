import type { Canvas } from "./canvas";
import { modelFigures } from "./model-figures";
import { peopleFigures } from "./people-figures";
import { resultFigures } from "./result-figures";

export type Figures = ReturnType<typeof modelFigures> &
  ReturnType<typeof resultFigures> &
  ReturnType<typeof peopleFigures>;

export function figuresOn(canvas: Canvas): Figures {
  return { ...modelFigures(canvas), ...resultFigures(canvas), ...peopleFigures(canvas) };
}
