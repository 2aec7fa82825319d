import { basename, join } from "node:path";
import manifest from "../../package.json";

/** This file lies two folders down as source, and one when it is bundled. */
export const PACKAGE_ROOT: string = join(__dirname, basename(__dirname) === "core" ? "../.." : "..");
export const PACKAGE_NAME: string = manifest.name;
export const VERSION: string = manifest.version;
