// docs/commands.md, from the commands and the option schema. `npm run docs` writes it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Command, spelled } from "../ts/cli/command";
import { GROUPS } from "../ts/cli/commands";
import { describeFlag } from "../ts/cli/flags";
import { flagOf, specOf } from "../ts/options/check";
import { ACCEPTED } from "../ts/options/groups";
import { FAMILIES, type OptionName } from "../ts/options/schema";

const INTRODUCTION = `# Commands and options

<!-- Written by \`npm run docs\` from ts/options and ts/cli/commands. -->

Every command also takes \`--json\` (one object a line, in input order), \`--quiet\` (no progress and no warnings), \`--verbose\` (each stage) and
\`--config FILE\` (JSON or YAML with the keys below, in camel or snake case; flags win). Results go to standard output;
progress, warnings and errors go to standard error.

| exit | meaning |
| --- | --- |
| 0 | success |
| 1 | a failure on the data. In a batch, a bad file gets \`{"file", "error"}\`, and the others are still done |
| 2 | a wrong call |
| 130 | Ctrl-C |
| 141 | a closed pipe cut a batch short, or kept a file from being written |
`;

function section({ name, summary, arguments: args, examples, needs = [] }: Command): string {
  const usage = [
    spelled(name),
    ...Object.keys(args),
    ...needs.map((needed) => `${flagOf(needed)} <${specOf(needed).placeholder}>`),
  ].join(" ");
  return [
    `### ${spelled(name)}\n\n\`${usage}\`: ${summary}.\n`,
    ...Object.entries(args).map(([argument, help]) => `- \`${argument}\`: ${help.replaceAll("angle_*", "`angle_*`")}`),
    `- Options: ${ACCEPTED[name].map((option) => `\`${flagOf(option)}\``).join(", ")}\n`,
    `\`\`\`text\n${examples.map((example) => `nmf-localizer ${spelled(name)} ${example}`.trimEnd()).join("\n")}\n\`\`\`\n`,
  ].join("\n");
}

function row(name: OptionName): string {
  const { usage, help } = describeFlag(name);
  const cells = [`\`${usage}\``, `\`${name}\``, help.replaceAll("angle_*", "`angle_*`"), specOf(name).expects];
  return `| ${cells.map((cell) => cell.replaceAll("|", String.raw`\|`)).join(" | ")} |`;
}

export function reference(): string {
  const tables = FAMILIES.map(({ heading, options }) =>
    [
      `### ${heading}\n`,
      "| flag | key | meaning | value |",
      "| --- | --- | --- | --- |",
      ...(Object.keys(options) as OptionName[]).map(row),
    ].join("\n"),
  );
  const groups = Object.entries(GROUPS).flatMap(([heading, commands]) => [`## ${heading}\n`, ...commands.map(section)]);
  return `${[INTRODUCTION, ...groups, "## Options\n", tables.join("\n\n")].join("\n")}\n`;
}

if (require.main === module) writeFileSync(join(__dirname, "..", "docs", "commands.md"), reference());
