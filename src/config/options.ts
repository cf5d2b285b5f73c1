/** Settings that a program gives as an object. Each is checked as if it stood in the ini file. */
import { isObject } from "../util/is-object.ts";
import { closest } from "../util/closest.ts";
import { ConfigError } from "./error.ts";
import { type LoadedSettings, loadSettings } from "./load.ts";
import { DEFAULT_SERVER, findSetting, MAIN_SECTION, SERVER_SETTINGS, type Setting, SETTINGS } from "./settings.ts";
import type { Entry } from "./sources.ts";

interface Options {
  config?: string;
  couch?: string | object;
  servers?: Record<string, string | object>;
}

/** Every other key of `options` belongs to the main section. Unlike a file's, an unknown key is an error. */
export function settingsFromOptions({ config, couch, servers = {}, ...main }: Options): LoadedSettings {
  const overrides = entriesOf(MAIN_SECTION, main, SETTINGS, "");
  const sections = Object.entries(servers).map(([name, given]) => ({ name, given, path: `servers.${name}.` }));
  if (couch !== undefined) sections.push({ name: DEFAULT_SERVER, given: couch, path: "couch." });
  for (const { name, given, path } of sections) {
    if (name.toLowerCase() === MAIN_SECTION) throw new ConfigError(`a server cannot be named "${name}"`);
    overrides.push(...entriesOf(name, isObject(given) ? given : { url: given }, SERVER_SETTINGS, path));
  }
  // No COUCH_FTI_ variable is read. The others are there for `${env:NAME}` in the ini file.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("COUCH_FTI_")));
  return loadSettings({ file: config, env, overrides });
}

function entriesOf(section: string, values: object, table: Record<string, Setting>, path: string): Entry[] {
  return Object.entries(values).flatMap(([key, value]: [string, unknown]) => {
    const where = `the option ${path}${key}`;
    if (!findSetting(table, key)) {
      const meant = closest(key, Object.keys(table));
      throw new ConfigError(`${where} is unknown${meant ? `; did you mean ${meant}?` : ""}`);
    }
    if (value == null) return [];
    return { section, key, value: Array.isArray(value) ? value.join(", ") : String(value), where };
  });
}
