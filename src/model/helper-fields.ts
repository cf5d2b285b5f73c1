/**
 * The fields that an index declared by `fields` keeps beside the declared ones. Their names start with an underscore,
 * as no path into a document can, and no reply shows them.
 */
import type { Schema, StringField } from "./row.ts";

/** A text value of up to this many characters is also kept whole. */
export const LONGEST_WHOLE_VALUE = 256;

/** The text of every attachment. */
export const ATTACHMENTS_FIELD = "_attachments";
/** Stored beside the stored text of attachments: the name of the file that each text came from. */
export const ATTACHMENT_NAMES_FIELD = "_attachment_names";

/** Its terms name the fields in which a row has a value that is not kept whole, so that a selector can fail closed. */
export const LONG_VALUES_FIELD = "_long_values";

const WHOLE_PREFIX = "_whole.";
const JOINED_PREFIX = "_joined.";

/** The keyword field that holds a text field's short values exactly as they were written. */
export function wholeField(field: string): string {
  return WHOLE_PREFIX + field;
}

export function fitsWhole(text: string): boolean {
  if (text.length <= LONGEST_WHOLE_VALUE) return true;
  return text.length <= 2 * LONGEST_WHOLE_VALUE && Array.from(text).length <= LONGEST_WHOLE_VALUE;
}

/** What a row holds beside each value of a text field: the whole value, or a note that it was too long. */
export function wholeValueOf(field: string, text: string): StringField {
  return fitsWhole(text)
    ? { kind: "keyword", name: wholeField(field), value: text, noNorms: true }
    : unkeptValueOf(field);
}

/** The note that a field has a value that is too long to keep whole, or does not fit its type. */
export function unkeptValueOf(field: string): StringField {
  return { kind: "keyword", name: LONG_VALUES_FIELD, value: field, noNorms: true };
}

/** The keyword field that holds each short value's folded words with nothing between them, for ranking typed text. */
export function joinedField(field: string): string {
  return JOINED_PREFIX + field;
}

/** The field in which to compare, count and sort the whole values of `field`. It is `field` unless that is declared text. */
export function valueFieldOf(field: string, schema: Schema): string {
  return schema.has(wholeField(field)) ? wholeField(field) : field;
}

export function isHelperField(field: string): boolean {
  return (
    field === LONG_VALUES_FIELD ||
    field.startsWith(WHOLE_PREFIX) ||
    field.startsWith(JOINED_PREFIX) ||
    field === ATTACHMENT_NAMES_FIELD
  );
}
