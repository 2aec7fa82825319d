import { join } from "node:path";
import manifest from "../package.json";

/** This file lies one folder down, both as source and bundled. */
export const PACKAGE_ROOT: string = join(__dirname, "..");
export const PACKAGE_NAME: string = manifest.name;
export const VERSION: string = manifest.version;
