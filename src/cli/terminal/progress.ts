import { duration, grouped, printable } from "./output.ts";

const BAR_WIDTH = 24;
/** Off a terminal, progress is a line now and then. */
const LINE_EVERY_MS = 5000;

type Output = Pick<NodeJS.WriteStream, "write"> & { isTTY?: boolean; columns?: number };

/** Shows how far one piece of work has come, and how long the rest should take. */
export class ProgressBar {
  readonly #label: string;
  readonly #output: Output;
  #first?: { done: number; at: number };
  #shownAt = -Infinity;

  constructor(label: string, output: Output) {
    this.#label = printable(label);
    this.#output = output;
  }

  /** `pending` is undefined where the source does not tell. */
  update(done: number, pending: number | undefined, now: number = Date.now()): void {
    // Work may have begun before this bar, or begin again, so the rate is taken over what the bar has seen.
    if (!this.#first || done < this.#first.done) this.#first = { done, at: now };
    const perMs = (done - this.#first.done) / (now - this.#first.at);
    const line = pending === undefined ? `${grouped(done)} changes read` : describe(done, pending, perMs);
    if (this.#output.isTTY) {
      const width = (this.#output.columns || 80) - 1;
      const label = this.#label.slice(-Math.max(8, width - line.length - 1));
      this.#output.write(`\r${`${label} ${line}`.slice(0, width)}\x1b[K`);
    } else if (now - this.#shownAt >= LINE_EVERY_MS) {
      this.#output.write(`${this.#label} ${line}\n`);
      this.#shownAt = now;
    }
  }

  clear(): void {
    if (this.#output.isTTY && this.#first) this.#output.write("\r\x1b[K");
  }
}

function describe(done: number, pending: number, perMs: number): string {
  const share = done / (done + pending || 1);
  const bar = "#".repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
  const left = perMs > 0 ? `, ${duration(pending / perMs)} left` : "";
  return `[${bar}] ${Math.floor(share * 100)}% of ${grouped(done + pending)}${left}`;
}
