/** The choice that `typed` is most likely a slip for, if any is near enough. */
export function closest(typed: string, choices: readonly string[]): string | undefined {
  let best: string | undefined;
  let limit = typed.length < 4 ? 2 : 3;
  for (const choice of choices) {
    if (Math.abs(choice.length - typed.length) >= limit) continue;
    const distance = editDistance(typed.toLowerCase(), choice.toLowerCase());
    if (distance < limit) [best, limit] = [choice, distance];
  }
  return best;
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++)
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + (a[i] === b[j] ? 0 : 1)));
    above = row;
  }
  return above[b.length];
}
