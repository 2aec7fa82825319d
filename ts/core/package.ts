import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import manifest from "../../package.json";

export const PACKAGE_NAME: string = manifest.name;
export const VERSION: string = manifest.version;

let root: string | undefined;

export function packageRoot(): string {
  if (root) return root;
  // This file lies two folders down as source, and one as it ships. A bundle of ES modules has no such variable.
  const located = typeof __dirname === "string" && join(__dirname, basename(__dirname) === "core" ? "../.." : "..");
  if (located && existsSync(join(located, "models", "estimator-room.npz"))) return (root = located);
  throw new Error(
    `${PACKAGE_NAME} cannot find its models and its binary, as happens when it is bundled. Leave it external: with esbuild, --external:${PACKAGE_NAME}`,
  );
}
