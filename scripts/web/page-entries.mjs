/** The page's files, for one of the engines in web/engines. */
export function pageEntries(engine) {
  const others = ["capture.ts", "page.css", "index.html", "icon.svg"];
  return [
    { in: `web/engines/${engine}.ts`, out: "page" },
    ...others.map((name) => ({ in: `web/${name}`, out: name.split(".")[0] })),
  ];
}
