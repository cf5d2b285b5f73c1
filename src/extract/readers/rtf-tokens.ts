/** RTF's syntax, apart from its meaning. */
export interface RtfVisitor {
  openGroup(): void;
  /** Returns false once the outermost group has closed, which ends the scan. */
  closeGroup(): boolean;
  /** A control word, or a control symbol such as `~` or `*`. */
  control(word: string, parameter: number | undefined): void;
  /** One byte of text, whether written plainly or as `\'hh`. */
  byte(value: number): void;
  /** The raw bytes that follow `\bin`. */
  binary(bytes: Buffer): void;
}

/** Data that is written as hexadecimal digits, or after `\bin`. */
export class HexData {
  #bytes = Buffer.alloc(256);
  #digits = 0;

  addDigit(byte: number): void {
    const value = isDigit(byte) ? byte - 0x30 : (byte | 0x20) - 0x57;
    if (value >= 0 && value < 16) this.#add(value);
  }

  addBytes(bytes: Buffer): void {
    for (const byte of bytes) {
      this.#add(byte >> 4);
      this.#add(byte & 15);
    }
  }

  bytes(): Buffer {
    return this.#bytes.subarray(0, this.#digits >> 1);
  }

  #add(value: number): void {
    const at = this.#digits++ >> 1;
    if (at === this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * at);
    this.#bytes[at] = (this.#bytes[at] << 4) | value;
  }
}

const BACKSLASH = 0x5c;
const OPEN = 0x7b;
const CLOSE = 0x7d;
const QUOTE = 0x27;
const MINUS = 0x2d;
const SPACE = 0x20;

const isLetter = (byte: number): boolean => (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a;
const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;

export function scanRtf(bytes: Buffer, visitor: RtfVisitor): void {
  for (let at = bytes.indexOf(OPEN); at >= 0 && at < bytes.length;) {
    const byte = bytes[at++];
    if (byte === OPEN) visitor.openGroup();
    else if (byte === CLOSE) {
      if (!visitor.closeGroup()) return;
    } else if (byte !== BACKSLASH) {
      // Line ends only wrap the file.
      if (byte !== 0x0d && byte !== 0x0a && byte !== 0) visitor.byte(byte);
    } else if (at < bytes.length) {
      at = isLetter(bytes[at]) ? scanWord(bytes, at, visitor) : scanSymbol(bytes, at, visitor);
    }
  }
}

function scanWord(bytes: Buffer, start: number, visitor: RtfVisitor): number {
  let at = start;
  let word = "";
  while (isLetter(bytes[at])) word += String.fromCharCode(bytes[at++]);
  const negative = bytes[at] === MINUS && isDigit(bytes[at + 1]);
  if (negative) at++;
  let parameter: number | undefined;
  while (isDigit(bytes[at])) parameter = (parameter ?? 0) * 10 + bytes[at++] - 0x30;
  if (negative) parameter = -parameter!;
  if (bytes[at] === SPACE) at++;
  visitor.control(word, parameter);
  // Raw bytes follow, which may look like braces.
  const end = word === "bin" ? at + Math.max(0, parameter ?? 0) : at;
  if (end > at) visitor.binary(bytes.subarray(at, end));
  return end;
}

function scanSymbol(bytes: Buffer, at: number, visitor: RtfVisitor): number {
  const symbol = bytes[at];
  if (symbol === QUOTE) {
    const digits = bytes.toString("latin1", at + 1, at + 3);
    if (!/^[\da-f]{2}$/i.test(digits)) return at + 1;
    visitor.byte(parseInt(digits, 16));
    return at + 3;
  }
  if (symbol === BACKSLASH || symbol === OPEN || symbol === CLOSE) visitor.byte(symbol);
  else visitor.control(String.fromCharCode(symbol), undefined);
  return at + 1;
}
