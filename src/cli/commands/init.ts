import { writeFileSync } from "node:fs";
import { iniTemplate } from "../../config/template.ts";
import { httpUrl } from "../../config/values.ts";
import { systemReason } from "../../util/system-error.ts";
import { CommandError, EXIT, UsageError, type Command } from "../command.ts";
import { DEFAULT_FILE } from "../configure.ts";
import { print, printable, printJson } from "../terminal/output.ts";
import { codeOf } from "../request.ts";

/** The file is meant to hold a password. */
const OWNER_ONLY = 0o600;

export const init: Command = async ({ operands: [file = DEFAULT_FILE], values, switches }) => {
  const url = values.couch && httpUrl.parse(values.couch);
  if (values.couch && !url) throw new UsageError(`--couch must be ${httpUrl.expected}`);
  try {
    writeFileSync(file, iniTemplate(url), { flag: switches.has("force") ? "w" : "wx", mode: OWNER_ONLY });
  } catch (thrown) {
    throw new CommandError(
      "cannot_write",
      codeOf(thrown) === "EEXIST"
        ? `${file} exists already; --force replaces it`
        : `cannot write ${file}: ${systemReason(thrown)}`,
    );
  }
  const next = `${url ? "Now" : "Put your CouchDB's address under [local], then"} run: couch-fti serve --config ${file}`;
  if (switches.has("json")) printJson({ file });
  else print(printable(`Wrote ${file}. ${next}`));
  return EXIT.ok;
};
