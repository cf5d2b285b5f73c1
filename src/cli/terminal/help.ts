import { COMMANDS, type CommandEntry } from "../command-table.ts";
import { columns } from "./output.ts";

export function generalHelp(): string {
  return [
    "couch-fti: full-text search for CouchDB",
    "",
    "Usage: couch-fti COMMAND [OPTIONS]",
    "",
    "Commands:",
    ...columns([...COMMANDS].map(([name, { summary }]) => ["", name, summary])),
    "",
    "Options:",
    ...columns([
      ["", "-h, --help", "Show this, or after a command, its options"],
      ["", "-v, --version", "Show the version"],
    ]),
    "",
    "To begin:",
    `  couch-fti ${COMMANDS.get("serve")?.example}`,
    "  couch-fti serve --config couchdb-lucene.ini",
    "",
    "Exit codes: 0 done; 1 failed, or found a fault; 2 wrong command line or setting.",
  ].join("\n");
}

export function commandHelp(name: string, { summary, operands, flags, example }: CommandEntry): string {
  const rows = Object.entries(flags).map(([flag, { value, short, about }]) => [
    "",
    `${short ? `-${short},` : "   "} --${flag} ${value ?? ""}`,
    about,
  ]);
  return [
    `${summary}.`,
    "",
    `Usage: couch-fti ${[name, "[OPTIONS]", ...operands].join(" ")}`,
    "",
    "Options:",
    ...columns([...rows, ["", "-h, --help", "Show this"]]),
    "",
    "Example:",
    `  couch-fti ${example}`,
  ].join("\n");
}
