import type { Figure } from "../figures/canvas";
import { escape } from "../figures/text";

/** Markup that is safe as it is. Users' text becomes it only through `escape`. */
interface Html {
  markup: string;
}

type Child = Html | false | undefined;

function element(tag: string, content: string | readonly Child[]): Html {
  const inner =
    typeof content === "string" ? escape(content) : content.map((child) => (child ? child.markup : "")).join("");
  return { markup: `<${tag}>${inner}</${tag}>` };
}

export function section(heading: string, ...children: Child[]): Html {
  return element("section", [element("h2", heading), ...children]);
}

export function list(items: readonly string[]): Child {
  return (
    items.length > 0 &&
    element(
      "ul",
      items.map((item) => element("li", item)),
    )
  );
}

export function table(header: readonly string[], rows: readonly (readonly string[])[]): Html {
  const row = (tag: string, cells: readonly string[]): Html =>
    element(
      "tr",
      cells.map((cell) => element(tag, cell)),
    );
  return element("table", [row("th", header), ...rows.map((cells) => row("td", cells))]);
}

export function figure(drawn: Figure | undefined): Child {
  return drawn && element("figure", [{ markup: drawn.svg }]);
}

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white; max-width: 1180px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 2.2rem; margin-bottom: 0 }
h2 { border-bottom: 1px solid #ddd; margin-top: 2.5rem }
figure { display: inline-block; margin: 0 1rem 1rem 0; max-width: 100%; vertical-align: top }
figure > svg { max-width: 100%; height: auto }
table { border-collapse: collapse }
th, td { text-align: left; padding: 0.15rem 1.5rem 0.15rem 0; border-bottom: 1px solid #eee; overflow-wrap: anywhere }`;

/** One file that loads nothing and runs nothing. */
export function page(headline: string, summary: string, ...sections: Child[]): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
${element("title", headline).markup}
<style>${STYLE}</style>
</head>
${element("body", [element("h1", headline), element("p", summary), ...sections]).markup}
</html>
`;
}
