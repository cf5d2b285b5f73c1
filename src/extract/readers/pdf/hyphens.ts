/** A line that ends in letters and a hyphen. */
const BROKEN_END = /([\p{L}\p{M}]+)([-\u2010\u2011\u00ad])$/u;
const WORD_START = /^[\p{L}\p{M}]+/u;
/** Only this much of a line is searched for the word at its end. */
const LONGEST_WORD = 80;
const CONTEXT_WORDS = 3;
/** A header or a footer has fewer lines than this. */
const MARGIN_LINES = 4;
const CONTINUATION = /^\p{Ll}[\p{L}\p{M}]*/u;

export function endsInBrokenWord(line: string): boolean {
  return BROKEN_END.test(line.slice(-LONGEST_WORD));
}

/**
 * Joins the words that are hyphenated at the ends of lines. `reim-` `bursement` is one word and `well-` `known` is two,
 * and only a dictionary could tell. So unless the page has the word elsewhere, both readings are kept: the likelier in
 * its place, and the other after the page, with the words around it so that phrases match too.
 */
export function joinHyphenated(lines: string[]): string {
  if (!lines.some(endsInBrokenWord)) return lines.join("\n");
  const page = lines.join("\n").toLowerCase();
  const wholeWords = new Set(
    page.replace(/[\p{L}\p{M}]{1,80}[-\u2010\u2011\u00ad]\n[\p{L}\p{M}]+/gu, " ").split(/[^\p{L}\p{M}]+/u),
  );
  const joined: string[] = [];
  const otherReadings: string[] = [];
  for (const line of lines) {
    const before = joined.at(-1) ?? "";
    const [broken, head, hyphen] = BROKEN_END.exec(before.slice(-LONGEST_WORD)) ?? [];
    const [tail] = WORD_START.exec(line) ?? [];
    // `Baden-` `Württemberg` keeps its hyphen.
    if (!broken || !tail || (hyphen !== "\u00ad" && /\p{Ll}\p{Lu}/u.test(head.at(-1) + tail[0]))) {
      joined.push(line);
      continue;
    }
    const start = before.slice(0, -1);
    const [first, second] = [head.toLowerCase(), tail.toLowerCase()];
    const isOneWord = hyphen === "\u00ad" || wholeWords.has(first + second);
    const isTwoWords = page.includes(`${first}-${second}`);
    const seemsTwoWords = !isOneWord && (isTwoWords || (wholeWords.has(first) && wholeWords.has(second)));
    joined[joined.length - 1] = start + (seemsTwoWords ? "-" : "") + line;
    if (isOneWord === isTwoWords && hyphen !== "\u00ad") {
      const [left, right] = [start.split(" ").slice(-1 - CONTEXT_WORDS), line.split(" ", 1 + CONTEXT_WORDS)];
      otherReadings.push(left.join(" ") + (seemsTwoWords ? "" : "-") + right.join(" "));
    }
  }
  return [...joined, ...otherReadings].join("\n");
}

/** The word that is hyphenated from one page to the next, where a footer or a header stands between its halves. */
export function wordAcrossMargins(previousPage: string[], page: string[]): string {
  const foot = previousPage.slice(-MARGIN_LINES);
  const broken = foot.findLastIndex((line, i) => endsInBrokenWord(line) && !CONTINUATION.test(foot[i + 1] ?? ""));
  const continued = page.slice(0, MARGIN_LINES).findIndex((line) => CONTINUATION.test(line));
  const isAdjacent = broken === foot.length - 1 && continued === 0;
  if (broken < 0 || continued < 0 || isAdjacent) return "";
  return BROKEN_END.exec(foot[broken].slice(-LONGEST_WORD))![1] + CONTINUATION.exec(page[continued])![0];
}
