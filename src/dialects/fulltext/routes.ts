import type { FastifyReply } from "fastify";
import type { IndexAddress } from "../../indexing/indexes.ts";
import { FtiError } from "../../model/errors.ts";
import { RequestContext, QUERY_METHODS, READ_METHODS, MAINTENANCE_METHODS } from "../../http/request-context.ts";
import { upstreamOf } from "../../http/context.ts";
import { cleanUp, compact } from "../../http/maintenance.ts";
import { addWarnings } from "../../http/warnings.ts";
import { failures, info } from "./reports.ts";
import { serveSearch } from "./search.ts";
import { suggest } from "./suggest.ts";
import type { UrlTarget } from "./urls.ts";
import { parameterWarnings } from "./mistakes.ts";

interface Command {
  methods: readonly string[];
  level: "reader" | "databaseAdmin";
  run(context: RequestContext, address: IndexAddress): Promise<void>;
}

/** What may follow an index's URL. */
const COMMANDS = new Map<string, Command>([
  ["_suggest", { methods: QUERY_METHODS, level: "reader", run: suggest }],
  ["_errors", { methods: READ_METHODS, level: "reader", run: failures }],
  [
    "_optimize",
    {
      methods: MAINTENANCE_METHODS,
      level: "databaseAdmin",
      run: (context, address) => compact(context, address, "optimize"),
    },
  ],
  [
    "_expunge",
    {
      methods: MAINTENANCE_METHODS,
      level: "databaseAdmin",
      run: (context, address) => compact(context, address, "expunge"),
    },
  ],
]);

export async function serve(reply: FastifyReply, target: UrlTarget): Promise<void> {
  upstreamOf(reply.server.context, target.server);
  if (!target.index) return onDatabase(reply, target);
  const addresses = target.databases.map((database) => ({ server: target.server, database, ...target.index! }));
  return target.command === undefined ? onIndex(reply, addresses) : onCommand(reply, addresses, target.command);
}

async function onIndex(reply: FastifyReply, addresses: IndexAddress[]): Promise<void> {
  const context = new RequestContext(reply, QUERY_METHODS);
  await context.admit(
    addresses[0].server,
    addresses.map(({ database }) => ({ level: "reader", database })),
  );
  addWarnings(context.reply, parameterWarnings(context.parameters));
  const isSearch = context.parameters.text("q") !== undefined || context.request.method === "POST";
  await (isSearch ? serveSearch(context, addresses) : info(context, onlyOne(addresses)));
}

async function onCommand(reply: FastifyReply, addresses: IndexAddress[], name: string): Promise<void> {
  const command = COMMANDS.get(name);
  if (!command) {
    throw new FtiError("bad_request", `An index has no command "${name}"`, {
      hint: `Try ${[...COMMANDS.keys()].join(", ")}`,
    });
  }
  const context = new RequestContext(reply, command.methods);
  const address = onlyOne(addresses);
  await context.admit(address.server, [{ level: command.level, database: address.database }]);
  await command.run(context, address);
}

async function onDatabase(reply: FastifyReply, { server, databases }: UrlTarget): Promise<void> {
  const context = new RequestContext(reply, MAINTENANCE_METHODS);
  const database = onlyOne(databases);
  await context.admit(server, [{ level: "databaseAdmin", database }]);
  await cleanUp(context, { server, database });
}

function onlyOne<Item>(databases: Item[]): Item {
  if (databases.length === 1) return databases[0];
  throw new FtiError("not_supported", "Only a search can cover several databases");
}
