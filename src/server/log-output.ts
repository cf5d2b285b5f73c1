import { write } from "node:fs";
import { MB } from "../util/units.ts";

/** What may wait for the log's reader or disk. Further lines are dropped, and counted. */
const MOST_WAITING_BYTES = 2 * MB;
const RETRY_MS = 20;
/** An output that takes nothing for this long is tried only this often, and no longer keeps the process alive. */
const PATIENCE_MS = 1000;

let writesUnderWay = 0;

/** Whether a thread is inside a write. One to a paused terminal or a hung disk never returns, and Node's exit waits for it. */
export function isWritingLog(): boolean {
  return writesUnderWay > 0;
}

/** Writes lines to a file descriptor, in order and off this thread. It never throws, and never makes its caller wait. */
export class LogOutput {
  readonly #fd: number;
  readonly #reportLoss: (lines: number) => void;
  #queued: string[] = [];
  /** Those that are queued, and those that are being written. */
  #waitingBytes = 0;
  #lostLines = 0;
  #isBusy = false;

  /** `reportLoss` is called once the output has caught up, with the number of lines that were dropped. */
  constructor(fd: number, reportLoss: (lines: number) => void) {
    this.#fd = fd;
    this.#reportLoss = reportLoss;
  }

  write(line: string): void {
    // Dropping goes on until the report, so that the report stands where the gap is.
    if (this.#lostLines > 0 || this.#waitingBytes >= MOST_WAITING_BYTES) {
      this.#lostLines++;
      return;
    }
    this.#queued.push(line);
    this.#waitingBytes += Buffer.byteLength(line);
    if (!this.#isBusy) this.#sendQueued();
  }

  #sendQueued(): void {
    this.#isBusy = this.#queued.length > 0;
    if (this.#isBusy) {
      const bytes = Buffer.from(this.#queued.join(""));
      this.#queued = [];
      this.#send(bytes, Date.now());
      return;
    }
    const lost = this.#lostLines;
    this.#lostLines = 0;
    if (lost > 0) this.#reportLoss(lost);
  }

  /** Any failure is tried again: a pipe may be read, a disk freed, and a FIFO opened by a new reader. */
  #send(bytes: Buffer, since: number): void {
    writesUnderWay++;
    write(this.#fd, bytes, (error, written) => {
      writesUnderWay--;
      if (error) {
        const isOnlySlow = error.code === "EAGAIN" && Date.now() - since < PATIENCE_MS;
        const retry = setTimeout(() => this.#send(bytes, since), isOnlySlow ? RETRY_MS : PATIENCE_MS);
        if (!isOnlySlow) retry.unref();
        return;
      }
      this.#waitingBytes -= written;
      if (written < bytes.length) this.#send(bytes.subarray(written), Date.now());
      else this.#sendQueued();
    });
  }
}
