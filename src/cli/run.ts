/** From the command line to a command, and from its end to an exit code. */
import { parseArgs } from "node:util";
import { closest } from "../util/closest.ts";
import { ConfigError } from "../config/error.ts";
import { isFtiError, messageOf } from "../model/errors.ts";
import { ListenError } from "../server/listen-error.ts";
import { CommandError, EXIT, UsageError, type ExitCode, type Invocation } from "./command.ts";
import { COMMANDS, type CommandEntry } from "./command-table.ts";
import { commandHelp, generalHelp } from "./terminal/help.ts";
import { complain, print, printJson, withHint } from "./terminal/output.ts";
import { VERSION } from "../server/version.ts";

export async function run(args: string[]): Promise<ExitCode> {
  // A reader may leave early, as `head` does, and a disk may be full.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  try {
    return await dispatch(args);
  } catch (thrown) {
    const { error, reason, code } = describe(thrown);
    if (args.includes("--json")) printJson({ error, reason });
    complain(reason);
    if (error === "internal") console.error(thrown);
    return code;
  }
}

async function dispatch([name, ...rest]: string[]): Promise<ExitCode> {
  if (name === "help" && rest.length > 0) return dispatch([rest[0], "--help"]);
  if (name === undefined || ["help", "--help", "-h"].includes(name)) return show(generalHelp());
  if (["version", "--version", "-v"].includes(name)) return show(VERSION);

  const entry = COMMANDS.get(name);
  if (!entry) throw new UsageError(unknownCommand(name));
  const invocation = parse(name, entry, rest);
  if (invocation.switches.has("help")) return show(commandHelp(name, entry));
  checkOperands(name, entry, invocation.operands);
  refuseStrayUrl(entry, invocation);
  return (await entry.load())(invocation);
}

function show(text: string): ExitCode {
  print(text);
  return EXIT.ok;
}

function unknownCommand(name: string): string {
  // Anything but a word may be a URL with a password in it.
  if (!/^\w[\w-]*$/.test(name)) return "a command must come first, as in couch-fti serve; see couch-fti --help";
  const meant = closest(name, [...COMMANDS.keys()]);
  return `there is no command "${name}"; ${meant ? `did you mean ${meant}?` : "see couch-fti --help"}`;
}

function parse(command: string, entry: CommandEntry, args: string[]): Invocation {
  const flags = new Map(Object.entries({ ...entry.flags, help: { short: "h", value: undefined } }));
  const options = Object.fromEntries(
    [...flags].map(([name, { value, short }]) => [
      name,
      { type: value ? "string" : "boolean", ...(short && { short }) } as const,
    ]),
  );
  const invocation = { operands: [] as string[], values: {} as Invocation["values"], switches: new Set<string>() };
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") invocation.operands.push(token.value);
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    const flag = flags.get(name);
    if (!flag) {
      const meant = name.length > 1 && closest(name, [...flags.keys()]);
      const otherwise = entry.operands.length > 0 ? ", or put -- before an operand that starts with -" : "";
      const advice = meant ? `did you mean --${meant}?` : `see couch-fti ${command} --help${otherwise}`;
      throw new UsageError(`${command} has no option ${rawName}; ${advice}`);
    }
    if (!flag.value && value !== undefined) throw new UsageError(`${rawName} takes no value`);
    if (!flag.value) invocation.switches.add(name);
    else if (value && (inlineValue || !value.startsWith("--"))) invocation.values[name] = value;
    else throw new UsageError(`${rawName} needs a value, as in ${rawName} ${flag.value}`);
  }
  return invocation;
}

function checkOperands(name: string, { operands: expected, example }: CommandEntry, given: string[]): void {
  const least = expected.filter((operand) => !operand.startsWith("[")).length;
  const most = expected.some((operand) => operand.includes("...")) ? Infinity : expected.length;
  if (given.length >= least && given.length <= most) return;
  throw new UsageError(`${name} takes ${expected.join(" ") || "only options"}, as in: couch-fti ${example}`);
}

/** A URL that is mistaken for a name would be repeated, with its password, in messages and in requests to CouchDB. */
function refuseStrayUrl(entry: CommandEntry, { operands, values }: Invocation): void {
  const names = operands.filter((_, position) => entry.operands[position] !== "QUERY");
  const settings = Object.keys(values).filter((flag) => entry.flags[flag].value !== "URL");
  if ([...names, ...settings.map((flag) => values[flag]!)].some((text) => /:\/\/.*:.*@/.test(text)))
    throw new UsageError("a URL with a password belongs after --couch, or after --url if it is couch-fti's own");
}

function describe(thrown: unknown): { error: string; reason: string; code: ExitCode } {
  const reason = messageOf(thrown);
  if (thrown instanceof ConfigError) return { error: "bad_setting", reason, code: EXIT.usage };
  if (thrown instanceof ListenError) return { error: "cannot_listen", reason: thrown.message, code: EXIT.failed };
  if (thrown instanceof CommandError) {
    return { error: thrown.error, reason, code: thrown instanceof UsageError ? EXIT.usage : EXIT.failed };
  }
  if (!isFtiError(thrown)) return { error: "internal", reason, code: EXIT.failed };
  return { error: thrown.error, reason: withHint(reason, thrown.details.hint), code: EXIT.failed };
}
