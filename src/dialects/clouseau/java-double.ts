const DECIMAL = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)[fFdD]?$/;
const HEXADECIMAL = /^([+-]?)0[xX](?=\.?[\da-fA-F])([\da-fA-F]*)(?:\.([\da-fA-F]*))?[pP]([+-]?\d+)[fFdD]?$/;
const NAMED = /^[+-]?(?:NaN|Infinity)$/;

/** What Java's `Double.parseDouble` makes of the text, which takes `3d` and `0x1p4` too. Undefined where it would throw. */
export function parseJavaDouble(given: string): number | undefined {
  const text = given.trim();
  if (NAMED.test(text)) return Number(text);
  const decimal = DECIMAL.exec(text);
  if (decimal) return Number(decimal[1]);
  const hexadecimal = HEXADECIMAL.exec(text);
  if (!hexadecimal) return undefined;
  const [, sign, whole, fraction = "", exponent] = hexadecimal;
  const size = parseInt(whole + fraction, 16) * 2 ** (Number(exponent) - 4 * fraction.length);
  return sign === "-" ? -size : size;
}
