/** How many slips a typed word may have. */

export interface Tolerance {
  /** The letters that a word needs for one slip, and for two. */
  oneFrom: number;
  twoFrom: number;
  keepsFirstLetter: boolean;
  /** Also finds words that are run together while the last is half typed, or run together with a slip. */
  isWide: boolean;
}

/** The usual tolerance, and a wider one for text that finds nothing with it. */
export const TOLERANCES: [usual: Tolerance, wide: Tolerance] = [
  { oneFrom: 5, twoFrom: 9, keepsFirstLetter: true, isWide: false },
  { oneFrom: 4, twoFrom: 7, keepsFirstLetter: false, isWide: true },
];

export const WITHOUT_SLIPS = TOLERANCES.map((each) => ({ ...each, oneFrom: Infinity, twoFrom: Infinity }));

/** Only letters of scripts that are written with spaces can slip. A wrong digit or ideograph is another word. */
const CAN_SLIP = /^[[\p{L}\p{M}']--[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}]]+$/v;

export function slipsAllowed(term: string, { oneFrom, twoFrom }: Tolerance): 0 | 1 | 2 {
  if (term.length < oneFrom || !CAN_SLIP.test(term)) return 0;
  return term.length < twoFrom ? 1 : 2;
}
