import { checkLength, LIMITS, overLimit } from "./limits.ts";
import { closingOf } from "./scanner.ts";

/** The rest of a `near` or `within` term. Its first two commas are its own, and so is any later one before a number. */
const GEO_TERM = /\.(?:near|within):\s*(?=[^\s"])[^\s(),]*(?:,[^\s(),]*){0,2}(?:,[+\-.]*\d[^\s(),]*){0,8}/y;

/**
 * The queries in one `q`, which commas separate unless they are escaped or stand in quotes, brackets, a regex or a
 * geo term. Commas at the end are ignored. There is always at least one query.
 */
export function splitQueries(text: string): string[] {
  checkLength(text);
  if (!text.includes(",")) return [text];
  const queries: string[] = [];
  let start = 0;
  for (let comma = nextComma(text, 0); comma >= 0; comma = nextComma(text, start)) {
    queries.push(text.slice(start, comma));
    start = comma + 1;
  }
  queries.push(text.slice(start));
  while (queries.length > 1 && queries.at(-1) === "") queries.pop();
  if (queries.length > LIMITS.queries) throw overLimit(`more than ${LIMITS.queries} comma-separated queries`);
  return queries;
}

/** A quote or bracket that is never closed takes the rest of the text, so that the parser reports it. */
function nextComma(text: string, start: number): number {
  let groups = 0;
  let ranges = 0;
  for (let i = start; i < text.length; i++) {
    const symbol = text[i];
    if (symbol === "\\") i++;
    else if (symbol === '"' || (symbol === "/" && ranges === 0)) {
      i = closingOf(text, i);
      if (i < 0) break;
    } else if (symbol === "[" || symbol === "{") ranges++;
    else if (symbol === "]" || symbol === "}") ranges--;
    else if (ranges > 0) continue;
    else if (symbol === "(") groups++;
    else if (symbol === ")") groups--;
    else if (symbol === "," && groups === 0) return i;
    else if (symbol === ".") {
      GEO_TERM.lastIndex = i;
      if (GEO_TERM.test(text)) i = GEO_TERM.lastIndex - 1;
    }
  }
  return -1;
}
