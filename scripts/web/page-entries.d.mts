export function pageEntries(engine: "server" | "static"): { in: string; out: string }[];
