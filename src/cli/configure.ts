/** The settings of a command: its ini file, then the environment, then its flags. */
import { existsSync } from "node:fs";
import { loadSettings, type LoadedSettings } from "../config/load.ts";
import { DEFAULT_SERVER, MAIN_SECTION, type Settings } from "../config/settings.ts";
import { CONFIG_VARIABLE, type Entry } from "../config/sources.ts";
import { UsageError, type Invocation } from "./command.ts";
import { complain } from "./terminal/output.ts";

/** What `init` writes, and what is read from the current folder if no file is named. */
export const DEFAULT_FILE = "couch-fti.ini";

export function readSettings({ values }: Invocation): LoadedSettings & { file?: string } {
  const file = values.config ?? (process.env[CONFIG_VARIABLE] || (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined));
  const override = (flag: string, section: string, key: string): Entry[] =>
    values[flag] === undefined ? [] : [{ section, key, value: values[flag], where: `--${flag}` }];
  const overrides = [
    ...override("couch", values.server ?? DEFAULT_SERVER, "url"),
    ...["dir", "host", "port"].flatMap((key) => override(key, MAIN_SECTION, key)),
  ];
  return { ...loadSettings({ file, env: process.env, overrides }), file };
}

/** For the commands that have no log: warnings go to standard error. */
export function configure(invocation: Invocation): Settings {
  const { settings, warnings } = readSettings(invocation);
  for (const warning of warnings) complain(`warning: ${warning}`);
  return settings;
}

/** The key of the CouchDB that a command is about: `--server`, else `local`, else the first. */
export function chosenServer({ values }: Invocation, { servers }: Settings): string {
  const keys = [...servers.keys()];
  const found = keys.find((key) => key.toLowerCase() === (values.server ?? DEFAULT_SERVER).toLowerCase());
  if (found !== undefined || values.server === undefined) return found ?? keys[0];
  throw new UsageError(`the settings name no CouchDB "${values.server}", only ${keys.join(", ")}`);
}
