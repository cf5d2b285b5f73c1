/** The syntax of the ini file: what couchdb-lucene's reader accepts, as any editor may save it. It knows no setting. */
import { ConfigError } from "./error.ts";

export interface IniEntry {
  /** Undefined above the first heading. */
  section: string | undefined;
  key: string;
  value: string;
  /** Counted from 1. */
  line: number;
}

/** Marks, in decoded text, bytes that were no character. */
const UNREADABLE = /[\0\uFFFD]/;
/** Zero-width characters, which come with pasted text, and the end-of-file mark of DOS. */
const INVISIBLE = /[\u200B\u2060\uFEFF\x1A]/g;
const CLOSING_QUOTES = new Map(['""', "''", "“”", "‘’"].map(([open, close]) => [open, close]));

/** UTF-8 or UTF-16, with or without a byte-order mark. Bytes of any other encoding do harm only outside comments. */
export function decodeIni(bytes: Uint8Array): string {
  return new TextDecoder(utf16Order(bytes) ?? "utf-8").decode(bytes);
}

function utf16Order(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // An ini file starts with an ASCII character, one byte of which is zero in UTF-16.
  if (bytes[0] === 0) return "utf-16be";
  return bytes[1] === 0 ? "utf-16le" : undefined;
}

/** `file` is for messages, which never quote a line: it may hold a password. */
export function parseIni(text: string, file: string): IniEntry[] {
  const entries: IniEntry[] = [];
  const lines = text.replace(INVISIBLE, "").split(/\r\n|\r|\n/);
  let section: string | undefined;
  for (let next = 0; next < lines.length;) {
    const line = next + 1;
    const fail = (problem: string): never => {
      throw new ConfigError(`${file}, line ${line}: ${problem}`);
    };
    let content = lines[next++].trim();
    if (content === "" || content[0] === "#" || content[0] === ";") continue;
    while (/\s\\$/.test(content) && next < lines.length) content = content.slice(0, -1) + lines[next++].trim();

    let read: string[];
    if (content[0] === "[") {
      section =
        /^\[([^[\]]+)\]\s*(?:[#;].*)?$/s.exec(content)?.[1].trim() || fail("expected a heading such as [local]");
      read = [section];
    } else {
      const [key, value] = keyAndValue(content, fail);
      entries.push({ section, key, value, line });
      read = [key, value];
    }
    if (read.some((part) => UNREADABLE.test(part))) fail("this is not UTF-8 or UTF-16 text; save the file as UTF-8");
  }
  return entries;
}

function keyAndValue(content: string, fail: (problem: string) => never): [string, string] {
  // A colon separates like "=", but not the colon of "http://": in such a line the "=" was forgotten.
  const [, key, rest] =
    /^([^=:]+)(?:=|:(?!\/\/))(.*)$/s.exec(content) ?? fail('expected "key = value", a [heading] or a # comment');
  const text = rest.trim();
  const close = CLOSING_QUOTES.get(text[0]);
  if (close !== undefined)
    return [key.trim(), unquote(text, close) ?? fail("the quotes around the value do not match")];

  // A comment starts at a `#` or `;` that follows a space, so that a password can hold either.
  const [value] = text.split(/\s[#;]/, 1);
  if (/^https?:\/\/[^/@]*:[^/@]*$/i.test(value) && /^\s[#;]\S*@/.test(text.slice(value.length))) {
    fail("the comment may be part of a password; put the whole URL in quotes, or a space after the # or ;");
  }
  return [key.trim(), value.trim()];
}

function unquote(text: string, close: string): string | undefined {
  const quoted = new RegExp(`^.((?:\\\\${close}|[^${close}])*)${close}\\s*(?:[#;].*)?$`, "s").exec(text);
  return quoted?.[1].replaceAll(`\\${close}`, close);
}
