/**
 * This folder makes the parts from the settings (parts.ts) and opens their ports (open-server.ts), for the `serve` command
 * and for this file: the server as a library, for an application or its tests.
 */
import type { SERVER_SETTINGS, SETTINGS, ValuesOf } from "../config/settings.ts";
import type { Log } from "../model/log.ts";

/** The keys of one CouchDB's section in the ini file. */
export type CouchOptions = Partial<ValuesOf<typeof SERVER_SETTINGS>>;

/** Every key of the ini file's `[lucene]` section, spelt as it is there, and these. */
export interface ServerOptions extends Partial<ValuesOf<typeof SETTINGS>> {
  /** The CouchDB known as `local`: its URL, with any user and password, or its whole section. */
  couch?: string | CouchOptions;
  /** Further CouchDBs, by the name that they have in URLs. */
  servers?: Record<string, string | CouchOptions>;
  /** An ini file, which the other options override. */
  config?: string;
  /** A pino logger, or the like. Without one, the log goes to standard error. */
  log?: Log;
}

export interface Server {
  /** With any `prefix`, and without a slash at the end. */
  readonly url: string;
  /** With `passthrough_port`. */
  readonly passthroughUrl?: string;
  /** With `nouveau_port`. */
  readonly nouveauUrl?: string;
  /** Lets the requests under way finish, commits, and ends every thread and child. It may be called again. */
  close(): Promise<void>;
}

/**
 * Resolves once the server listens, whether or not CouchDB is there yet; if it rejects, nothing is left running. It
 * reads no `COUCH_FTI_` variable, handles no signal, and changes no setting of the process.
 */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  // Loaded only now, so that importing the package for its types costs nothing.
  const [{ settingsFromOptions }, { createLog, ignoringFaults }, { openServer }] = await Promise.all([
    import("../config/options.ts"),
    import("./logger.ts"),
    import("./open-server.ts"),
  ]);
  const { log: givenLog, ...rest } = options;
  const { settings, warnings } = settingsFromOptions(rest);
  const log = givenLog
    ? ignoringFaults(givenLog)
    : await createLog(settings.log_level, settings.log_format, process.stderr);
  for (const warning of warnings) log.warn({}, warning);
  const { url, passthroughUrl, nouveauUrl, close } = await openServer(settings, log);
  return { url, passthroughUrl, nouveauUrl, close };
}
