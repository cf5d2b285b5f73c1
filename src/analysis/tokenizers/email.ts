// Unicode's words, except that URLs (RFC 3986) and e-mail addresses (RFC 5321) stay whole.
import { readWords } from "../data.ts";
import { anyNumberOf, anyWordOf, either, oneOrMore, optional, separated, sequence } from "./grammar.ts";
import { GrammarScanner } from "./scanner.ts";
import { SpanWriter, type Tokenizer } from "./spans.ts";
import { type UnicodeVersion, wordRules } from "./word-rules.ts";

const digit = /\d/;
const hex = /[\da-f]/i;
const anyName = separated(separated(oneOrMore(/[a-z\d]/i), oneOrMore("-")), ".");
const publicName = sequence(anyName, ".", anyWordOf(readWords("top-level-domains")), optional("."));
const octet = either(
  sequence(optional(optional(/[01]/), digit), digit),
  sequence("2", /[0-4]/, digit),
  sequence("25", /[0-5]/),
);
const ipv4 = sequence(octet, ".", octet, ".", octet, ".", octet);
const ipv6 = sequence("[", anyNumberOf(hex), ":", anyNumberOf(hex), ":", anyNumberOf(either(hex, /[:.]/)), "]");
const publicHost = either(publicName, ipv4, ipv6);
const anyHost = either(anyName, ipv6);

const urlText = (others: RegExp) => anyNumberOf(either(/[-.~\w]/, sequence("%", hex, hex), others));
const credential = urlText(/[!$&'()*+,;=]/);
const port = sequence(":", digit, ...Array.from({ length: 4 }, () => optional(digit)));
const authority = sequence(optional(credential, optional(":", credential), "@"), anyHost, optional(port));
const path = sequence("/", urlText(/[;:@&=/]/));
const filePath = sequence("/", urlText(/[?:@&=/]/));
const queryText = urlText(/[!$&'()*+,;=:@/?]/);
const fragment = optional("#", queryText);
const resource = sequence(optional(path), optional("?", queryText), fragment);

const url = either(
  sequence("http", optional("s"), "://", authority, resource),
  sequence("ftp://", authority, filePath, optional(";type=", /[aid]/i), fragment),
  sequence("file://", optional(anyHost), filePath, fragment),
  sequence(publicHost, optional(port), resource),
);

const escaped = sequence("\\", /[\0-\x7f]/);
const quotedName = sequence('"', anyNumberOf(either(/[^\0\t\n\r"\\\x7f-\uffff]/, escaped)), '"');
const addressLiteral = sequence("[", anyNumberOf(either(/[^\0\t\n\r[\\\]\x80-\uffff]/, escaped)), "]");
const mailbox = separated(either(oneOrMore(/[-\w!#$%&'*+/=?^`{|}~]/), quotedName), ".");
const address = sequence(mailbox, "@", either(publicName, addressLiteral));

const MAILTO = "mailto";
const IN_WORD = /[-\p{Alphabetic}\p{M}\p{Nd}\p{Pc}]/u;

export function emailTokenizer(version: UnicodeVersion): Tokenizer {
  const writer = new SpanWriter({ keepCase: true });
  const others = { mailto: sequence(MAILTO, ":", address), address, ...wordRules(version) };
  // A bare host name counts only if no word goes on after it: `example.community-hall` holds none.
  const scanner = new GrammarScanner({
    url,
    hostAndNext: sequence(publicHost, new RegExp(`[^${IN_WORD.source.slice(1)}`, "u")),
    falseHost: sequence(publicHost, IN_WORD),
    ...others,
  });
  const withoutUrls = new GrammarScanner(others);

  function tokenEnd(text: string, start: number): number {
    let end = scanner.match(text, start);
    if (end === start) return end;
    let rule = scanner.rule;
    if (rule === "hostAndNext") return end - (text.codePointAt(end - 2)! > 0xffff ? 2 : 1);
    if (rule === "falseHost") [end, rule] = [withoutUrls.match(text, start), withoutUrls.rule];
    return end > start && rule === "mailto" ? start + MAILTO.length : end;
  }

  return (text, out) => {
    out.clear();
    for (let start = 0; start < text.length;) {
      const end = tokenEnd(text, start);
      if (end > start) writer.write(text, start, end, out);
      start = Math.max(end, start + 1);
    }
  };
}
