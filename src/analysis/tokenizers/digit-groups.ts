/** A number that is written in groups, as an ISBN or a phone number is, can also be found without what parts them. */
import type { TokenBuffer } from "../tokens.ts";

/** Two groups are found as any two words that are run together. More than the most are a row of a table. */
const FEWEST_GROUPS = 3;
const MOST_GROUPS = 6;
const LONGEST_GROUP = 12;

const GAP = String.raw`[ \u00a0\u202f.\/\(\)\p{Pd}]{1,3}`;
const IS_GAP = new RegExp(`^${GAP}$`, "v");
const NEXT_GROUP = new RegExp(String.raw`${GAP}\p{Nd}`, "vy");

/** Whether the tokens before the one at `index` are numbers enough for it to end such a number. */
export function followsGroups(tokens: TokenBuffer, index: number): boolean {
  return index >= FEWEST_GROUPS - 1 && isGroup(tokens, index - 1) && isGroup(tokens, index - 2);
}

/**
 * If the last token ends such a number, adds the number at that token's position: whole, and without its first groups,
 * since people leave out a country's code.
 */
export function addJoinedGroups(text: string, tokens: TokenBuffer): void {
  const last = tokens.count - 1;
  if (!followsGroups(tokens, last) || !isGroup(tokens, last)) return;
  const end = (NEXT_GROUP.lastIndex = tokens.ends[last]);
  if (NEXT_GROUP.test(text)) return;
  let first = last;
  for (; first > 0 && isGroup(tokens, first - 1); first--) {
    if (!IS_GAP.test(text.slice(tokens.ends[first - 1], tokens.starts[first]))) break;
    if (last - first + 1 === MOST_GROUPS) return;
  }
  for (; last - first + 1 >= FEWEST_GROUPS; first++) {
    const joined = tokens.bytes.toString("utf8", tokens.bounds[first], tokens.bounds[last + 1]);
    tokens.add(joined, tokens.positions[last], tokens.starts[first], end);
  }
}

function isGroup({ bytes, bounds }: TokenBuffer, index: number): boolean {
  const byte = bytes[bounds[index]];
  return byte >= 0x30 && byte <= 0x39 && bounds[index + 1] - bounds[index] <= LONGEST_GROUP;
}
