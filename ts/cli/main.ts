#!/usr/bin/env node
import { setMaxListeners } from "node:events";
import { Command as Parser, CommanderError } from "commander";
import { DataError, messageOf, UsageError } from "../core/errors";
import { VERSION } from "../core/package";
import { required } from "../options/check";
import type { CommandName, Options } from "../options/groups";
import { type Command, spelled } from "./command";
import { GROUPS } from "./commands";
import { addFlags, settingsFrom } from "./flags";
import { Terminal } from "./terminal";

const PROGRAM = "nmf-localizer";
const EXIT = { data: 1, usage: 2, SIGHUP: 129, SIGINT: 130, SIGPIPE: 141, SIGTERM: 143 };
/** How long work may take to stop in good order. */
const GRACE_MILLISECONDS = 5000;

/** Its reason is the exit code. */
const stop = new AbortController();
setMaxListeners(0, stop.signal);

let current: Terminal | undefined;

/** A second request, or a slow first one, exits at once; unfinished files are removed either way. */
function requestStop(code: number): void {
  if (stop.signal.aborted) process.exit(code);
  stop.abort(code);
  setTimeout(() => process.exit(code), GRACE_MILLISECONDS).unref();
}

async function execute(command: Command, parser: Parser, flags: Record<string, unknown>): Promise<void> {
  const {
    json = false,
    quiet = false,
    verbose = false,
    config,
  } = parser.opts<{ json?: boolean; quiet?: boolean; verbose?: boolean; config?: string }>();
  const terminal = (current = new Terminal(json, quiet, verbose));
  try {
    const settings = await settingsFrom(command.name, flags, config, terminal);
    for (const name of command.needs ?? []) required(settings, name);
    const listeners = { onProgress: terminal.progress.bind(terminal), onWarning: terminal.warning.bind(terminal) };
    // `needs`, and the functions themselves, check for what the type requires.
    await command.run(
      parser.args,
      { ...settings, ...listeners, signal: stop.signal } as Options<CommandName>,
      terminal,
    );
    process.exitCode = terminal.failed ? EXIT.data : 0;
  } catch (error) {
    if (stop.signal.aborted) return;
    if (error instanceof DataError && json && parser.args[0] !== "-")
      await terminal.failure({ file: parser.args[0] ?? "", error: error.message });
    else terminal.error(messageOf(error));
    process.exitCode = error instanceof UsageError ? EXIT.usage : EXIT.data;
  } finally {
    terminal.clearBar();
    if (stop.signal.aborted) process.exit(stop.signal.reason as number);
  }
}

function addCommand(program: Parser, command: Command): void {
  const name = spelled(command.name);
  const parser = program.command(name).description(command.summary);
  for (const [usage, help] of Object.entries(command.arguments)) parser.argument(usage, help);
  // Declaring every command's flags would be a noticeable part of a cold start.
  if (!process.argv.includes(name)) return;
  const flags = addFlags(parser, command.name);
  parser
    .option("--config <file>", "options from a JSON or YAML file; flags win")
    .option("--json", "one JSON object a line")
    .option("--quiet", "no progress and no warnings")
    .option("-v, --verbose", "also say each stage as it starts")
    .addHelpText(
      "after",
      `\nExample:\n${command.examples.map((example) => `  ${PROGRAM} ${name} ${example}`.trimEnd()).join("\n")}`,
    )
    .action(() => execute(command, parser, flags));
}

for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const) process.on(signal, () => requestStop(EXIT[signal]));
process.stderr.on("error", () => {});
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // A reader that has had enough, such as `head`, is no failure, unless it cuts a batch short.
  if (stop.signal.aborted) return;
  if (error.code !== "EPIPE") process.stderr.write(`error: standard output cannot be written (${error.message})\n`);
  requestStop(error.code !== "EPIPE" ? EXIT.data : current?.hasWorkLeft ? EXIT.SIGPIPE : 0);
});

const program = new Parser(PROGRAM)
  .description("Tell where a sound comes from with one microphone.")
  .version(VERSION)
  .exitOverride()
  .addHelpText("after", `\nStart with:\n  ${PROGRAM} demo\n  ${PROGRAM} calibrate --help`);
for (const [heading, commands] of Object.entries(GROUPS)) {
  program.commandsGroup(`${heading}:`);
  for (const command of commands) addCommand(program, command);
}
program.commandsGroup("Learn more:").helpCommand(true);
program.parseAsync().catch((error: unknown) => {
  if (!(error instanceof CommanderError)) process.stderr.write(`error: ${messageOf(error)}\n`);
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT.usage;
});
