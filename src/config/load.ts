/**
 * This folder reads the ini file, the environment and flags into `Settings`; each source overrides those before it.
 * `settings.ts` lists every key, and `values.ts` parses their values.
 */
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { closest } from "../util/closest.ts";
import { ConfigError } from "./error.ts";
import { environmentEntries, fileEntries, type Entry, type Environment, type Warn } from "./sources.ts";
import { DEFAULT_SERVER, findSetting, MAIN_SECTION, SERVER_SETTINGS, SETTINGS } from "./settings.ts";
import type { ServerSettings, Setting, Settings, ValuesOf } from "./settings.ts";
import { withCredentials } from "./values.ts";

export interface Sources {
  /** The path of an ini file. */
  file?: string;
  env?: Environment;
  /** From flags. */
  overrides?: Entry[];
}

export interface LoadedSettings {
  settings: Settings;
  /** One line each, beginning with the file and line, or the variable, that it is about. */
  warnings: string[];
}

/** The values that one section was given, under each key as `settings.ts` spells it. */
interface Section {
  name: string;
  where: string;
  values: Map<string, { value: unknown; where: string }>;
}

/** Throws a `ConfigError` at the first value that cannot be used. */
export function loadSettings({ file, env = {}, overrides = [] }: Sources): LoadedSettings {
  const warnings: string[] = [];
  const warn: Warn = (where, problem) => warnings.push(`${where}: ${problem}`);
  const sections = new Map<string, Section>();
  const fromFile = file === undefined ? [] : fileEntries(readIniFile(file), file, env, warn);
  const known = fromFile.map((entry) => entry.section);
  for (const source of [fromFile, environmentEntries(env, known, warn), overrides]) apply(source, sections, warn);

  const main = sections.get(MAIN_SECTION);
  sections.delete(MAIN_SECTION);
  const settings = { ...valuesOf(SETTINGS, main), servers: serversOf([...sections.values()], warn) } as Settings;
  refuseSharedPorts(main, settings);
  return { settings: { ...settings, dir: resolve(settings.dir) }, warnings };
}

function readIniFile(file: string): Uint8Array {
  try {
    return readFileSync(file);
  } catch (thrown) {
    const { code, message } = thrown as NodeJS.ErrnoException;
    const causes: Record<string, string> = {
      ENOENT: "there is no such file",
      EISDIR: "it is a folder",
      EACCES: "permission denied",
    };
    throw new ConfigError(`cannot read ${file}: ${causes[code ?? ""] ?? message}`);
  }
}

function apply(entries: Entry[], sections: Map<string, Section>, warn: Warn): void {
  const seen = new Map<string, string>();
  for (const { section: name, key, value, where } of entries) {
    const id = name.toLowerCase();
    const table = id === MAIN_SECTION ? SETTINGS : SERVER_SETTINGS;
    const found = findSetting(table, key);
    if (!found) {
      warn(where, unknownKey(key, name, table));
      continue;
    }
    const [spelling, setting] = found;
    // couchdb-lucene takes the first of a repeated key.
    const first = seen.get(`${id}]${spelling}`);
    if (first !== undefined) {
      warn(where, `${spelling} is ignored, since it is already set (${first})`);
      continue;
    }
    seen.set(`${id}]${spelling}`, where);
    const section = sections.get(id) ?? { name: id === DEFAULT_SERVER ? id : name, where, values: new Map() };
    sections.set(id, section);
    section.values.set(spelling, { value: parseValue(spelling, setting, value, where), where });
    if (spelling === "url" && value.includes("@")) {
      // Credentials in a URL override the `username` and `password` of earlier sources.
      for (const older of ["username", "password"]) if (!seen.has(`${id}]${older}`)) section.values.delete(older);
    }
  }
}

/** An empty value unsets a setting that has no default. */
function parseValue(key: string, { kind, fallback }: Setting, text: string, where: string): unknown {
  if (text === "" && fallback === undefined) return undefined;
  const value = text === "" ? undefined : kind.parse(text);
  if (value !== undefined) return value;
  const shown = kind.secret || /[^\w .,+-]/.test(text) || text.length > 40 ? "" : `, not ${JSON.stringify(text)}`;
  throw new ConfigError(`${where}: ${key} must be ${kind.expected}${text === "" ? ", but is empty" : shown}`);
}

function unknownKey(key: string, section: string, table: object): string {
  if (findSetting(SETTINGS, key)) return `"${key}" is ignored under [${section}]; it belongs under [${MAIN_SECTION}]`;
  if (findSetting(SERVER_SETTINGS, key))
    return `"${key}" is ignored under [${section}]; it belongs under [${DEFAULT_SERVER}]`;
  const meant = /^[\w.-]+$/.test(key) && closest(key, Object.keys(table));
  // The key is quoted only if it is close to a real one: on a broken line, it may be part of a password.
  return meant ? `"${key}" is unknown, and is ignored; did you mean ${meant}?` : "this key is unknown, and is ignored";
}

function valuesOf(table: Record<string, Setting>, section: Section | undefined): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(table).map(([key, { fallback }]) => [key, section?.values.get(key)?.value ?? fallback]),
  );
}

/** `[local]` has a default address, which is also the one server when none is named. */
function serversOf(sections: Section[], warn: Warn): Map<string, ServerSettings> {
  const servers = new Map<string, ServerSettings>();
  const add = (name: string, section?: Section): void => {
    const given = valuesOf(SERVER_SETTINGS, section) as ValuesOf<typeof SERVER_SETTINGS>;
    servers.set(name, {
      url: withCredentials(given.url, given.username, given.password),
      keepIndexed: given.keep_indexed ?? [],
    });
  };
  for (const section of sections) {
    if (section.name === DEFAULT_SERVER || section.values.has("url")) add(section.name, section);
    else warn(section.where, `[${section.name}] has no url, and is ignored`);
  }
  if (servers.size === 0) add(DEFAULT_SERVER);
  return servers;
}

function refuseSharedPorts(main: Section | undefined, settings: Settings): void {
  const owners = new Map<unknown, string>();
  for (const [key, value] of Object.entries(settings)) {
    if (!/(?:^|_)port$/.test(key) || !value) continue;
    const owner = owners.get(value);
    if (owner)
      throw new ConfigError(
        `${main?.values.get(key)?.where}: ${key} must differ from ${owner}, which is also ${value}`,
      );
    owners.set(value, key);
  }
}
