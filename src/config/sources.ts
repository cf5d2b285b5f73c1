/** Turns an ini file and the environment into one form: entries that know where they came from. */
import { homedir, tmpdir } from "node:os";
import { closest } from "../util/closest.ts";
import { ConfigError } from "./error.ts";
import { decodeIni, parseIni, type IniEntry } from "./ini.ts";
import { DEFAULT_SERVER, findSetting, MAIN_SECTION, SERVER_SETTINGS, SETTINGS } from "./settings.ts";

export interface Entry {
  section: string;
  key: string;
  value: string;
  /** A file and line, a variable or a flag. */
  where: string;
}

export type Environment = Record<string, string | undefined>;
export type Warn = (where: string, problem: string) => void;

const PREFIX = "COUCH_FTI_";
/** Names the ini file, in place of `--config`. */
export const CONFIG_VARIABLE = `${PREFIX}CONFIG`;

/** `allowJsonp` gives COUCH_FTI_ALLOW_JSONP; with the section `local`, `url` gives COUCH_FTI_LOCAL_URL. */
export function variableFor(key: string, section?: string): string {
  const words = key.replace(/([a-z])([A-Z])/g, "$1_$2");
  return PREFIX + (section === undefined ? words : `${section}_${words}`).replace(/\W/g, "_").toUpperCase();
}

export function fileEntries(bytes: Uint8Array, file: string, env: Environment, warn: Warn): Entry[] {
  const all = parseIni(decodeIni(bytes), file);
  return all.flatMap(({ section, key, value, line }) => {
    const where = `${file}, line ${line}`;
    if (section !== undefined) return { section, key, value: substitute(value, all, env, where), where };
    warn(where, `this line is ignored, since no heading such as [${MAIN_SECTION}] is above it`);
    return [];
  });
}

/** Fills in `${env:NAME}`, `${section.key}` and Java's folders, as couchdb-lucene does. Any other `${…}` is plain text. */
function substitute(value: string, entries: IniEntry[], env: Environment, where: string): string {
  return value.replace(/\$\{([^{}]+)\}/g, (whole, name: string) => {
    if (name === "sys:user.home") return homedir();
    if (name === "sys:user.dir") return process.cwd();
    if (name === "sys:java.io.tmpdir") return tmpdir();
    if (!name.startsWith("env:"))
      return entries.find(({ section, key }) => `${section}.${key}` === name)?.value ?? whole;
    const found = env[name.slice("env:".length)];
    if (typeof found !== "string") throw new ConfigError(`${where}: the variable in ${whole} is not set`);
    return found;
  });
}

/** An empty variable counts as unset. `sections` are the ini file's headings, which a variable names in capitals only. */
export function environmentEntries(env: Environment, sections: string[], warn: Warn): Entry[] {
  return Object.entries(env).flatMap(([variable, value]) => {
    if (!variable.startsWith(PREFIX) || !value || variable === CONFIG_VARIABLE || isServiceLink(variable, value))
      return [];
    const setting = settingOf(variable, sections);
    if (setting) return { ...setting, value: value.trim(), where: variable };
    const meant = closest(variable, [
      ...Object.keys(SETTINGS).map((key) => variableFor(key)),
      ...Object.keys(SERVER_SETTINGS).map((key) => variableFor(key, DEFAULT_SERVER)),
    ]);
    warn(variable, `this variable is unknown, and is ignored${meant ? `; did you mean ${meant}?` : ""}`);
    return [];
  });
}

function settingOf(variable: string, sections: string[]): { section: string; key: string } | undefined {
  const name = variable.slice(PREFIX.length);
  const [mainKey] = findSetting(SETTINGS, name) ?? [];
  if (mainKey) return { section: MAIN_SECTION, key: mainKey };
  const key = Object.keys(SERVER_SETTINGS).find((each) => name.endsWith(`_${each.toUpperCase()}`));
  if (!key) return undefined;
  const section = sections.find((each) => variableFor(key, each) === variable);
  return { section: section ?? name.slice(0, -key.length - 1).toLowerCase(), key };
}

/** Kubernetes sets these, COUCH_FTI_PORT among them, in every pod beside a service named couch-fti. */
function isServiceLink(variable: string, value: string): boolean {
  return value.startsWith("tcp://") || /_SERVICE_(?:HOST|PORT)|_PORT_\d+_TCP/.test(variable);
}
