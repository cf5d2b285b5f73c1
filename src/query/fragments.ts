/** A stretch of text that matched. */
export interface Mark {
  start: number;
  end: number;
  weight: number;
}

interface Window {
  start: number;
  end: number;
  marks: Mark[];
  score: number;
}

// These are the figures of Lucene's FastVectorHighlighter, so that fragments come out as couchdb-lucene's do.
const LEAD_IN = 6;
const BOUNDARY_REACH = 20;
const BOUNDARIES = ".,!? \t\n";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** The `count` stretches of about `length` characters whose marks weigh most, as HTML. */
export function bestFragments(
  text: string,
  marks: Mark[],
  { count, length, joinsTouching = false }: { count: number; length: number; joinsTouching?: boolean },
): string[] {
  const joined = withoutOverlaps(marks, joinsTouching);
  const best = windowsOver(joined, length).sort((a, b) => b.score - a.score);
  return best.slice(0, count).map((window) => render(text, window));
}

function withoutOverlaps(marks: Mark[], joinsTouching: boolean): Mark[] {
  const joined: Mark[] = [];
  for (const mark of marks.toSorted((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && mark.start < last.end) {
      last.end = Math.max(last.end, mark.end);
      last.weight = Math.max(last.weight, mark.weight);
    } else if (joinsTouching && mark.start === last?.end) {
      last.end = mark.end;
      last.weight += mark.weight;
    } else if (mark.start < mark.end) joined.push({ ...mark });
  }
  return joined;
}

/** Each window takes the next marks that fit, and is centred on them as far as the window before it allows. */
function windowsOver(marks: Mark[], length: number): Window[] {
  const windows: Window[] = [];
  let earliestStart = 0;
  for (let next = 0; next < marks.length;) {
    const first = next++;
    const from = marks[first].start;
    earliestStart = Math.min(earliestStart, from);
    const reach = Math.max(from - LEAD_IN, earliestStart) + length;
    while (next < marks.length && marks[next].end <= reach) next++;
    const span = marks[next - 1].end - from;
    const start = Math.max(earliestStart, from - Math.max(0, Math.floor((length - span) / 2)));
    earliestStart = start + Math.max(span, length);
    const own = marks.slice(first, next);
    windows.push({ start, end: earliestStart, marks: own, score: own.reduce((sum, mark) => sum + mark.weight, 0) });
  }
  return windows;
}

function render(text: string, { start, end, marks }: Window): string {
  let html = "";
  let at = boundaryNear(text, start, -1);
  for (const mark of marks) {
    html += `${escaped(text.slice(at, mark.start))}<b>${escaped(text.slice(mark.start, mark.end))}</b>`;
    at = mark.end;
  }
  return html + escaped(text.slice(at, boundaryNear(text, Math.min(end, text.length), 1)));
}

/** Moves outwards to the edge of a word if one is near, and otherwise only to the edge of a character. */
function boundaryNear(text: string, from: number, direction: 1 | -1): number {
  for (let at = from; Math.abs(at - from) < BOUNDARY_REACH; at += direction) {
    const beyond: string | undefined = text[direction > 0 ? at : at - 1];
    if (beyond === undefined || BOUNDARIES.includes(beyond)) return at;
  }
  return (text.charCodeAt(from) & 0xfc00) === 0xdc00 ? from + direction : from;
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (symbol) => ENTITIES[symbol]);
}
