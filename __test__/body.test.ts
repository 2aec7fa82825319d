import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { ROOT } from "./support";

test("the manual's base is watertight, and holds the plate and the listed bricks", (t) => {
  const file = readFileSync(join(ROOT, "docs", "body", "base.stl"));
  const corner = (at) => [0, 4, 8].map((axis) => file.readFloatLE(at + axis));
  const [edges, reversed] = [[], []];
  let volume = 0;
  for (let at = 84; at < file.length; at += 50) {
    const [a, b, c] = [12, 24, 36].map((offset) => corner(at + offset));
    edges.push(`${a} ${b}`, `${b} ${c}`, `${c} ${a}`);
    reversed.push(`${b} ${a}`, `${c} ${b}`, `${a} ${c}`);
    for (const k of [0, 1, 2])
      volume += (a[k] * (b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3])) / 6;
  }
  t.is(new Set(edges).size, 3 * file.readUInt32LE(80));
  t.deepEqual(edges.toSorted(), reversed.toSorted());
  const bricks = [...readFileSync(join(ROOT, "docs", "body.md"), "utf8").matchAll(/brick (\d) × (\d) \| (\d+)/g)];
  const studs = bricks.reduce((sum, [, narrow, long, count]) => sum + narrow * long * count, 0);
  t.true(Math.abs(volume - (256 * 256 * 3.2 + studs * 8 * 8 * 9.6)) < 1, String(volume));
});
