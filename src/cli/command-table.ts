/** The table of commands, from which both parsing and help derive. A command's code is loaded only when it runs. */
import type { Command } from "./command.ts";

export interface Flag {
  /** What stands for its value in help. A flag without one is a switch. */
  value?: string;
  short?: string;
  about: string;
}

export interface CommandEntry {
  summary: string;
  /** As help shows them. Brackets mark what may be left out, and dots what may be repeated. */
  operands: string[];
  flags: Record<string, Flag>;
  example: string;
  load(): Promise<Command>;
}

const config = { value: "FILE", short: "c", about: "The ini file; a couchdb-lucene.ini works as it is" };
const couch = { value: "URL", about: "The CouchDB known as local, with its user and password" };
const dir = { value: "DIR", about: "Where indexes live" };
const server = { value: "KEY", about: "Which CouchDB of the ini file (default: local)" };
const url = { value: "URL", about: "The running couch-fti (default: where the settings put it)" };
const json = { about: "Print JSON" };

export const COMMANDS: ReadonlyMap<string, CommandEntry> = new Map(
  Object.entries<CommandEntry>({
    serve: {
      summary: "Run the search server",
      operands: [],
      flags: {
        config,
        couch,
        dir,
        host: { value: "HOST", about: "The address to listen on (default: localhost)" },
        port: { value: "PORT", about: "The port to listen on (default: 5985)" },
        json: { about: "Log JSON even on a terminal" },
      },
      example: "serve --couch http://admin:password@localhost:5984",
      load: async () => (await import("./commands/serve.ts")).serve,
    },
    init: {
      summary: "Write an ini file that explains every setting",
      operands: ["[FILE]"],
      flags: { couch, force: { about: "Replace the file if it exists" }, json },
      example: "init --couch http://admin:password@localhost:5984",
      load: async () => (await import("./commands/init.ts")).init,
    },
    check: {
      summary: "Try the index functions on sample documents; changes nothing",
      operands: ["[DB...]"],
      flags: {
        config,
        couch,
        server,
        sample: { value: "N", about: "Documents to try per database (default: 1000)" },
        json,
      },
      example: "check --config couchdb-lucene.ini shop",
      load: async () => (await import("./commands/check.ts")).check,
    },
    build: {
      summary: "Bring every index up to date ahead of traffic",
      operands: ["[DB...]"],
      flags: { config, couch, dir, server, url, json },
      example: "build --config couch-fti.ini shop",
      load: async () => (await import("./commands/build.ts")).build,
    },
    search: {
      summary: "Search an index of the running server",
      operands: ["DB", "DDOC/INDEX", "QUERY"],
      flags: {
        config,
        server,
        url,
        limit: { value: "N", about: "Rows to show" },
        skip: { value: "N", about: "Rows to pass over" },
        sort: { value: "FIELDS", about: "The order, such as \\price,name" },
        partition: { value: "NAME", about: "The partition to search" },
        plain: { about: "Read the query as a search box would" },
        stale: { about: "Answer from what is indexed, without waiting" },
        "include-docs": { about: "Show each row's document" },
        json,
      },
      example: "search shop catalog/items 'name:otter AND price:[1 TO 5]'",
      load: async () => (await import("./commands/search.ts")).search,
    },
    status: {
      summary: "Show the state of the running server's indexes",
      operands: [],
      flags: { config, url, json },
      example: "status --url http://localhost:5985",
      load: async () => (await import("./commands/status.ts")).status,
    },
    cleanup: {
      summary: "Remove the indexes that nothing uses",
      operands: ["[DB...]"],
      flags: { config, couch, dir, server, url, "dry-run": { about: "Only list them" }, json },
      example: "cleanup --config couch-fti.ini --dry-run",
      load: async () => (await import("./commands/cleanup.ts")).cleanup,
    },
    verify: {
      summary: "Check every index's files, and compare it with its database",
      operands: ["[DB...]"],
      flags: {
        config,
        couch,
        dir,
        server,
        offline: { about: "Check the files only, without CouchDB" },
        strict: { about: "Fail too if an index is merely behind its database" },
        json,
      },
      example: "verify --config couch-fti.ini",
      load: async () => (await import("./commands/verify.ts")).verify,
    },
    hook: {
      summary: "Act as CouchDB 1.x's external process, for /{db}/_fti",
      operands: [],
      flags: {
        "remote-host": { value: "HOST", about: "Where couch-fti runs (default: localhost)" },
        "remote-port": { value: "PORT", about: "Its port (default: 5985)" },
        "local-key": { value: "KEY", about: "This CouchDB's section in its ini file (default: local)" },
        prefix: { value: "PATH", about: "Its prefix setting, if it has one" },
        timeout: { value: "MS", about: "How long to wait for its reply (default: 40000)" },
      },
      example: "hook --remote-port 5985",
      load: async () => (await import("./commands/hook.ts")).hook,
    },
  }),
);
