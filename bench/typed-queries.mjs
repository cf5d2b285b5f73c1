// Seeded queries as people type the names of records: whole, half done, with slips, and wrongly spaced.

/** As people type a name: no capitals, accents or punctuation. */
export const asTyped = (name) =>
  name
    .normalize("NFD")
    .replace(/[\p{M}'’‘ʻ]/gu, "")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();

/** `records` are `{name, other}`. */
export function typist(records, seed) {
  let state = seed;
  const below = (bound) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * bound);
  const pick = (list) => list[below(list.length)];

  /** One slip after the first letter: a letter dropped, doubled, replaced, or swapped with the next. */
  function slip(word) {
    const at = 1 + below(word.length - 2);
    const [before, letter, next, after] = [word.slice(0, at), word[at], word[at + 1], word.slice(at + 2)];
    return before + pick([next, letter + letter + next, pick("aeiourst") + next, next + letter]) + after;
  }

  /** Rewrites one of the words that are at least `letters` long; undefined if there is none. */
  function rewrite(name, letters, change) {
    const words = name.split(" ");
    const at = pick([...words.keys()].filter((i) => words[i].length >= letters && /^[a-z]+$/.test(words[i])));
    return at === undefined ? undefined : change(words, at);
  }

  /** Each gives the text typed and, if that is only part of a name, how the first hit must begin. */
  const kinds = {
    "whole name": (name) => [name],
    "half typed": (name) => {
      const start = name.length > 6 && name.slice(0, 5 + below(name.length - 5)).trim();
      return start && [start, start];
    },
    "one slip": (name) => rewrite(name, 6, (words, at) => [words.with(at, slip(words[at])).join(" ")]),
    "half typed, one slip": (name) =>
      rewrite(name, 8, (words, at) => {
        const [before, start] = [words.slice(0, at), words[at].slice(0, -2)];
        return [[...before, slip(start)].join(" "), [...before, start].join(" ")];
      }),
    "words run together": (name) =>
      rewrite(name, 3, (words, at) => words[at + 1] && [words.toSpliced(at, 2, words[at] + words[at + 1]).join(" ")]),
    "a word split": (name) =>
      rewrite(name, 8, (words, at) => [words.toSpliced(at, 1, words[at].slice(0, 4), words[at].slice(4)).join(" ")]),
    "with the other field": (name, other) => other && [`${name} ${other.split(" ").at(-1)}`],
    "a stray word": (name) => name.includes(" ") && [`${name} ${pick(["review", "photos", "wikipedia", "facts"])}`],
  };

  return {
    /** That many of each kind, or fewer where the records give none. `isRight` takes the first hit's name, as typed. */
    queries: (count) =>
      Object.entries(kinds).flatMap(([kind, make]) => {
        const made = [];
        for (let tries = 0; made.length < count && tries < count * 1000; tries++) {
          const record = pick(records);
          const name = asTyped(record.name);
          const [q, start] = (name && make(name, asTyped(record.other))) || [];
          if (q) made.push({ kind, q, name, isRight: (found) => (start ? found.startsWith(start) : found === name) });
        }
        return made;
      }),

    /** What the box holds after each key, as one name after another is typed. */
    keystrokes(count) {
      const texts = [];
      while (texts.length < count) {
        const name = asTyped(pick(records).name);
        for (let length = 1; length <= name.length; length++) texts.push(name.slice(0, length));
      }
      return texts;
    },
  };
}
