// Programs written against a release must keep working. Add to `fixtures/surface.json`; never take from it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import * as api from "../ts";
import { flagOf } from "../ts/options/check";
import { ACCEPTED } from "../ts/options/groups";
import { DEFAULTS } from "../ts/options/schema";

const members = (value) => [...Object.getOwnPropertyNames(value.prototype ?? {}), ...Object.getOwnPropertyNames(value)];
const NOT_PUBLIC = new Set(["constructor", "length", "name", "prototype", "select", "settings"]);

test("the exports, the options and their flags are the pinned ones", (t) => {
  const surface = {
    exports: Object.fromEntries(
      Object.entries(api).map(([name, value]) => [
        name,
        members(value)
          .filter((member) => !NOT_PUBLIC.has(member))
          .join(" "),
      ]),
    ),
    options: Object.fromEntries(
      Object.entries(ACCEPTED).map(([command, names]) => [command, names.toSorted().join(" ")]),
    ),
    flags: Object.fromEntries(
      Object.values(ACCEPTED)
        .flat()
        .toSorted()
        .map((name) => [name, flagOf(name)]),
    ),
    defaults: DEFAULTS,
  };
  t.deepEqual(surface, JSON.parse(readFileSync(join(__dirname, "fixtures", "surface.json"), "utf8")));
});
