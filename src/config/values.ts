/** The kinds of value that a setting can have. */
import { isIP } from "node:net";

export interface ValueKind<T> {
  /** Completes "… must be". */
  expected: string;
  /** Undefined if the text is no such value. */
  parse(text: string): T | undefined;
  /** The text may hold a password, so no message may repeat it. */
  secret?: boolean;
}

export const text: ValueKind<string> = { expected: "some text", parse: (value) => value };

export const secretText: ValueKind<string> = { ...text, secret: true };

export const flag: ValueKind<boolean> = {
  expected: "true or false",
  parse(value) {
    if (/^(?:true|yes|on|t|y|1)$/i.test(value)) return true;
    return /^(?:false|no|off|f|n|0)$/i.test(value) ? false : undefined;
  },
};

/** The longest delay that a timer can hold. */
export const MAX_INT = 2 ** 31 - 1;

export function whole(least: number, most: number = MAX_INT, unit?: string): ValueKind<number> {
  const range = most >= MAX_INT ? `${least} or more` : `from ${least} to ${most}`;
  return {
    expected: `a whole number${unit ? ` of ${unit}` : ""}, ${range}`,
    parse(value) {
      const number = /^(?:[-+]?\d+|0x[\da-f]+)$/i.test(value) ? Number(value) : NaN;
      // People write a huge number to mean "no limit".
      if (most >= MAX_INT && number > most) return most;
      return number >= least && number <= most ? number : undefined;
    },
  };
}

export const port: ValueKind<number> = { ...whole(0, 65535), expected: "a port number, from 0 to 65535" };

export const positiveNumber: ValueKind<number> = {
  expected: "a number above 0",
  parse: (value) => (Number(value) > 0 && Number.isFinite(Number(value)) ? Number(value) : undefined),
};

export function oneOf<const T extends string | number>(...choices: T[]): ValueKind<T> {
  return {
    expected: `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`,
    parse: (value) => choices.find((choice) => String(choice) === value.toLowerCase()),
  };
}

export const hostName: ValueKind<string> = {
  expected: "a host name or an IP address, with no port",
  parse(value) {
    const bare = value.replace(/^\[(.*)\]$/, "$1");
    return /^(?:[\w.-]+|[\da-f]*:[\da-f]*:[\da-f:.]*(?:%[\w.-]+)?)$/i.test(bare) ? bare.toLowerCase() : undefined;
  },
};

export const nodeName: ValueKind<string> = {
  expected: "an Erlang node's name, such as clouseau@127.0.0.1",
  parse: (value) => (/^[\w-]+@[\w.:-]+$/.test(value) && value.length <= 255 ? value : undefined),
};

/** Gives the name that the system would give for that zone. An offset such as `+02:00` is refused, since `TZ` cannot hold it. */
export const timeZone: ValueKind<string> = {
  expected: "a time zone such as UTC or Europe/Berlin",
  parse(value) {
    try {
      const name = new Intl.DateTimeFormat("en", { timeZone: value }).resolvedOptions().timeZone;
      return /^[a-z]/i.test(name) ? name : undefined;
    } catch {
      return undefined;
    }
  },
};

/** Gives "" or a path with a slash before it and none after. */
export const pathPrefix: ValueKind<string> = {
  expected: "a path such as /search",
  parse(value) {
    const segments = value.split("/").filter(Boolean);
    const plain = segments.every((segment) => /^[\w.~-]+$/.test(segment) && !/^\.\.?$/.test(segment));
    return plain ? segments.map((segment) => `/${segment}`).join("") : undefined;
  },
};

export const names: ValueKind<string[]> = {
  expected: "names with commas between them",
  parse: (value) => [...new Set(value.split(/[\s,]+/).filter(Boolean))],
};

export const addressRanges: ValueKind<string[]> = {
  expected: "IP addresses or ranges such as 10.0.0.0/8, with commas between them",
  parse(value) {
    const list = names.parse(value);
    return list?.every(isAddressRange) ? list : undefined;
  },
};

/** Gives each origin as a browser's `Origin` header spells it. */
export const origins: ValueKind<string[]> = {
  expected: "* or origins such as https://shop.example, with no path and with commas between them",
  parse(value) {
    const list = names.parse(value)?.map((each) => (each === "*" ? each : originOf(each)));
    return list?.every((origin) => origin !== undefined) ? list : undefined;
  },
};

/** `URL.origin` would not do for the schemes of apps, such as `capacitor://localhost`. */
function originOf(address: string): string | undefined {
  const url = /^[a-z][a-z\d+.-]*:\/\/[^/?#@*]+\/?$/i.test(address) ? URL.parse(address) : null;
  return url ? `${url.protocol}//${url.host.toLowerCase()}` : undefined;
}

function isAddressRange(range: string): boolean {
  const [, address = "", bits = "0"] = /^([^/%]+)(?:\/(\d+))?$/.exec(range) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

/**
 * Gives a well-formed URL. People paste passwords in as they are, so all between `//` and the last `@` counts as
 * credentials, whatever it holds. Percent escapes in them are decoded, unless one is malformed.
 */
export const httpUrl: ValueKind<string> = {
  expected: "a URL such as http://user:password@localhost:5984/",
  secret: true,
  parse(value) {
    const [, scheme, credentials, rest] = /^(https?:\/\/)(?:(.*)@)?([^\s/?#][^\s?#]*)$/is.exec(value) ?? [];
    const url = rest === undefined ? null : URL.parse(scheme + rest);
    if (!url) return undefined;
    if (credentials === undefined) return url.href;
    const [username, ...password] = credentials.split(":");
    return withCredentials(url.href, decodeIfEscaped(username), decodeIfEscaped(password.join(":")));
  },
};

export const httpUrls: ValueKind<string[]> = {
  expected: "URLs such as https://user:password@node1:9200/, with commas between them",
  secret: true,
  parse(value) {
    const urls = value.split(/[\s,]+(?=https?:\/\/)/i).map((each) => httpUrl.parse(each));
    return urls.every((url) => url !== undefined) ? urls : undefined;
  },
};

export const indexPrefix: ValueKind<string> = {
  expected: "up to 100 small letters, digits, hyphens and underscores, beginning with a letter",
  parse: (value) => (/^[a-z][a-z\d_-]{0,99}$/.test(value) ? value : undefined),
};

function decodeIfEscaped(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** The credentials are plain text. One that is undefined stays as it is in `address`. */
export function withCredentials(address: string, username: string | undefined, password: string | undefined): string {
  const url = new URL(address);
  if (username !== undefined) url.username = encodeURIComponent(username.toWellFormed());
  if (password !== undefined) url.password = encodeURIComponent(password.toWellFormed());
  return url.href;
}

/** For messages and logs, which must hold no password. */
export function withoutCredentials(address: string): string {
  return withCredentials(address, "", "");
}
