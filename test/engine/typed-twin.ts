// Random `spellings` and `pair` nodes over a field `f`, and what they mean, worked out the slow way.

const LETTERS = [..."aaabbcdéè東😀"];

/** Some share a start that is longer than the part of a term that the engine keeps in memory. */
const randomWord = (random, shortest = 1) =>
  (random.chance(0.2) ? "abcdabc" : "") + random.list(shortest, 6, () => random.pick(LETTERS)).join("");
export const randomWords = (random) => random.list(1, 8, () => (random.chance(0.3) ? "ab" : randomWord(random)));

export function randomTypedQuery(random, { mostPrefixEdits = 2 } = {}) {
  if (random.chance(0.35)) {
    const [first, second] = [random.pick(["ab", "a", "b"]), random.pick(["ab", "a", "b", "é"])];
    const scores = random.pick([[1], [4, 2, 2, 1]]);
    return { kind: "pair", field: "f", first, second, isPrefix: random.chance(0.5), scores };
  }
  const edits = random.int(0, 2);
  const prefixScores = random.chance(0.5) ? [5, 3, 1].slice(0, Math.min(edits, mostPrefixEdits) + 1) : [];
  const scores = prefixScores.length > 0 && random.chance(0.2) ? [] : [6, 4, 2].slice(0, edits + 1);
  const term = randomWord(random, edits + 1);
  return { kind: "spellings", field: "f", term, scores, prefixScores, keepsFirstLetter: random.chance(0.5) };
}

/** For each start of `word`, the empty one first: its edits from `term`, with a swap as one. */
function editsToStarts(term, word) {
  const table = Array.from({ length: term.length + 1 }, (_, i) => [i]);
  for (let j = 1; j <= word.length; j++) {
    table[0][j] = j;
    for (let i = 1; i <= term.length; i++) {
      const replaced = table[i - 1][j - 1] + Number(term[i - 1] !== word[j - 1]);
      const isSwap = i > 1 && j > 1 && term[i - 1] === word[j - 2] && term[i - 2] === word[j - 1];
      table[i][j] = Math.min(replaced, table[i - 1][j] + 1, table[i][j - 1] + 1, isSwap ? table[i - 2][j - 2] + 1 : 9);
    }
  }
  return table[term.length];
}

/** NaN if a row of these words does not match. */
export function typedScore(query, words) {
  const scores = [];
  for (const [at, word] of words.entries()) {
    if (query.kind === "pair") {
      if (!(query.isPrefix ? word.startsWith(query.second) : word === query.second)) continue;
      for (const [firstAt, first] of words.entries())
        if (first === query.first && firstAt !== at) scores.push(query.scores[Math.abs(at - 1 - firstAt)]);
    } else if (!query.keepsFirstLetter || word.codePointAt(0) === query.term.codePointAt(0)) {
      const edits = editsToStarts([...query.term], [...word]);
      scores.push(query.scores[edits.at(-1)], query.prefixScores[Math.min(...edits)]);
    }
  }
  const earned = scores.filter((score) => score !== undefined);
  return earned.length > 0 ? Math.max(...earned) : NaN;
}
