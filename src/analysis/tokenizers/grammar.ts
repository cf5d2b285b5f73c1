/** A regular language. A `RegExp` stands for one character that it matches, and a string for itself in either case. */
export type Grammar = RegExp | string | { sequence: Grammar[] } | { choice: Grammar[] } | { repeat: Grammar };

export function sequence(...parts: Grammar[]): Grammar {
  return { sequence: parts };
}

export function either(...options: Grammar[]): Grammar {
  return { choice: options };
}

export function optional(...parts: Grammar[]): Grammar {
  return either(sequence(...parts), sequence());
}

export function oneOrMore(...parts: Grammar[]): Grammar {
  return { repeat: sequence(...parts) };
}

export function anyNumberOf(...parts: Grammar[]): Grammar {
  return optional(oneOrMore(...parts));
}

/** One or more items with a separator between each two. */
export function separated(item: Grammar, separator: Grammar): Grammar {
  return sequence(item, anyNumberOf(separator, item));
}

/** Any of the words. Those that begin alike share their beginning, which keeps a long list cheap to match. */
export function anyWordOf(words: string[]): Grammar {
  const byFirst = Map.groupBy(words, (word) => word.charAt(0));
  return either(
    ...[...byFirst].map(([first, group]) =>
      first === "" ? sequence() : sequence(first, anyWordOf(group.map((word) => word.slice(1)))),
    ),
  );
}
