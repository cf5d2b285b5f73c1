import type { CouchServer } from "../couch/server.ts";
import { definitionRules } from "../dialects/dialects.ts";
import { defineIndexes, type DefinedIndex } from "../indexing/definitions/definitions.ts";
import type { StringTypeVersion } from "../model/definition.ts";
import { FtiError, isFtiError } from "../model/errors.ts";

/** A database's indexes, or why they cannot be read. */
export type DatabaseDefinitions = { database: string } & (
  { indexes: DefinedIndex[]; error?: undefined } | { error: FtiError }
);

/** The definitions in the named databases, or else in all but CouchDB's own. Throws if CouchDB cannot be reached. */
export async function* readDatabases(
  server: CouchServer,
  named: string[],
  stringTypeVersion: StringTypeVersion,
): AsyncGenerator<DatabaseDefinitions> {
  const rules = definitionRules(stringTypeVersion);
  for (const database of named.length > 0 ? new Set(named) : await allDatabases(server)) {
    try {
      yield { database, indexes: defineIndexes(await server.designDocuments(database), rules) };
    } catch (thrown) {
      if (!isFtiError(thrown) || thrown.error === "couchdb_unreachable") throw thrown;
      // A database that CouchDB listed may have been deleted since, which is no fault.
      if (named.length > 0 || thrown.error !== "no_such_database") yield { database, error: thrown };
    }
  }
}

async function allDatabases(server: CouchServer): Promise<string[]> {
  try {
    return (await server.databases()).filter((name) => !name.startsWith("_"));
  } catch (thrown) {
    if (!isFtiError(thrown, "couchdb_refused")) throw thrown;
    throw new FtiError(thrown.error, thrown.message, {
      hint: "Give an admin's name and password in its URL, or name the databases.",
    });
  }
}
