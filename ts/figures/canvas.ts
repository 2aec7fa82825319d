import type * as PlotLibrary from "@observablehq/plot" with { "resolution-mode": "import" };
import { escape } from "./text";

export type Plot = typeof PlotLibrary;
export type PlotOptions = PlotLibrary.PlotOptions;

export interface Figure {
  title: string;
  /** A whole document. */
  svg: string;
}

export interface Canvas {
  Plot: Plot;
  /** Panels side by side, under a title. */
  figure(title: string, ...panels: (PlotOptions & { width: number; height: number })[]): Figure;
}

const TITLE_HEIGHT = 34;
const FONT = "DejaVu Sans, Helvetica, Arial, sans-serif";

export async function openCanvas(): Promise<Canvas> {
  const [Plot, { parseHTML }] = await Promise.all([import("@observablehq/plot"), import("linkedom")]);
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  const figure: Canvas["figure"] = (title, ...panels) => {
    let width = 0;
    const parts = panels.map((panel) => {
      const element = Plot.plot({ marginTop: 28, marginLeft: 52, marginBottom: 42, ...panel, document, figure: false });
      // Its style sheet and font are for a web page; a file of its own takes them from the frame.
      element.querySelector("style")?.remove();
      for (const name of ["font-family", "font-size"]) element.removeAttribute(name);
      element.setAttribute("overflow", "visible");
      width += panel.width;
      return `<g transform="translate(${width - panel.width},${TITLE_HEIGHT})">${element.outerHTML}</g>`;
    });
    const height = TITLE_HEIGHT + Math.max(...panels.map((panel) => panel.height));
    const svg =
      `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="${FONT}" font-size="11" color="#222">` +
      `<rect width="100%" height="100%" fill="white"/><text x="12" y="22" font-size="14" font-weight="bold" fill="#222">${escape(title)}</text>${parts.join("")}</svg>\n`;
    // XML has no name for the space that HTML writes so.
    return { title, svg: svg.replaceAll("&nbsp;", "&#160;") };
  };
  return { Plot, figure };
}

export async function toPng(svg: string): Promise<Uint8Array> {
  const { renderAsync } = await import("@resvg/resvg-js");
  return (await renderAsync(svg, { fitTo: { mode: "zoom", value: 2 } })).asPng();
}
