import type * as PlotLibrary from "@observablehq/plot" with { "resolution-mode": "import" };
import { escape } from "./text";

export type Plot = typeof PlotLibrary;
export type PlotOptions = PlotLibrary.PlotOptions;

export interface Figure {
  title: string;
  /** A whole document. */
  svg: string;
}

type Panel = PlotOptions & { width: number; height: number };

export interface Canvas {
  Plot: Plot;
  /** Panels side by side, under a title. */
  figure(title: string, ...panels: Panel[]): Figure;
  /** Panels one below the other. */
  stacked(title: string, ...panels: Panel[]): Figure;
}

const TITLE_HEIGHT = 34;
const FONT = "DejaVu Sans, Helvetica, Arial, sans-serif";

export async function openCanvas(): Promise<Canvas> {
  const [Plot, { parseHTML }] = await Promise.all([import("@observablehq/plot"), import("linkedom")]);
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  const arranged = (isStacked: boolean, title: string, ...panels: Panel[]): Figure => {
    let [width, height] = [0, TITLE_HEIGHT];
    const parts = panels.map((panel) => {
      const element = Plot.plot({ marginTop: 28, marginLeft: 52, marginBottom: 42, ...panel, document, figure: false });
      // Its style sheet and font are for a web page; a file of its own takes them from the frame.
      element.querySelector("style")?.remove();
      for (const name of ["font-family", "font-size"]) element.removeAttribute(name);
      element.setAttribute("overflow", "visible");
      const [left, top] = isStacked ? [0, height] : [width, TITLE_HEIGHT];
      [width, height] = [Math.max(width, left + panel.width), Math.max(height, top + panel.height)];
      return `<g transform="translate(${left},${top})">${element.outerHTML}</g>`;
    });
    const svg =
      `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="${FONT}" font-size="11" color="#222">` +
      `<rect width="100%" height="100%" fill="white"/><text x="12" y="22" font-size="14" font-weight="bold" fill="#222">${escape(title)}</text>${parts.join("")}</svg>\n`;
    // XML has no name for the space that HTML writes so.
    return { title, svg: svg.replaceAll("&nbsp;", "&#160;") };
  };
  return { Plot, figure: arranged.bind(null, false), stacked: arranged.bind(null, true) };
}

export async function toPng(svg: string): Promise<Uint8Array> {
  const { renderAsync } = await import("@resvg/resvg-js");
  return (await renderAsync(svg, { fitTo: { mode: "zoom", value: 2 } })).asPng();
}
