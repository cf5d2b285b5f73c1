import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { type LongText, SLICE_BYTES } from "../../extract/long-text.ts";
import type { Field, LiveDocument, StringField, Updates } from "../../model/row.ts";

/** Documents share a batch while their long texts have no more characters than this. */
const BATCH_LENGTH = 8_000_000;

export interface LongField extends Omit<StringField, "value"> {
  value: LongText;
}

/** A document whose files have been read. */
export interface DocumentWithText extends Omit<LiveDocument, "rows"> {
  rows: { fields: (Field | LongField)[] }[];
}

function isLong(field: Field | LongField): field is LongField {
  return typeof field.value === "object" && "json" in field.value;
}

function longLength({ rows }: DocumentWithText): number {
  return rows.flatMap(({ fields }) => fields.filter(isLong)).reduce((sum, { value }) => sum + value.length, 0);
}

/** In order, and in groups that a backend can hold at once. */
export function inBatches(documents: DocumentWithText[]): DocumentWithText[][] {
  const batches: DocumentWithText[][] = [];
  let room = -1;
  for (const document of documents) {
    const length = longLength(document);
    if (length > room) {
      batches.push([]);
      room = BATCH_LENGTH;
    }
    batches.at(-1)!.push(document);
    room -= length;
  }
  return batches;
}

/** Long texts are copied into the JSON a slice at a time, so that searches are answered in between. */
export async function asUpdates(documents: DocumentWithText[]): Promise<Updates> {
  if (documents.every((document) => longLength(document) === 0)) return documents as LiveDocument[];
  const parts = [...listJson(documents, documentJson)].map((part) =>
    typeof part === "string" ? Buffer.from(part) : part,
  );
  const bytes = Buffer.allocUnsafeSlow(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  let yieldedAt = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
    if (at - yieldedAt < SLICE_BYTES) continue;
    await yieldToEventLoop();
    yieldedAt = at;
  }
  return bytes;
}

type JsonParts = Iterable<string | Uint8Array>;

function documentJson({ rows, ...rest }: DocumentWithText): JsonParts {
  const rowJson = ({ fields }: (typeof rows)[number]): JsonParts => ['{"fields":', ...listJson(fields, fieldJson), "}"];
  return objectJson(rest, "rows", listJson(rows, rowJson));
}

function fieldJson(field: Field | LongField): JsonParts {
  if (!isLong(field)) return [JSON.stringify(field)];
  const { value, ...rest } = field;
  return objectJson(rest, "value", value.json);
}

/** `members`, which is not empty, with one more. */
function* objectJson(members: object, key: string, value: JsonParts): JsonParts {
  yield `${JSON.stringify(members).slice(0, -1)},"${key}":`;
  yield* value;
  yield "}";
}

function* listJson<T>(items: T[], itemJson: (item: T) => JsonParts): JsonParts {
  yield "[";
  for (const [i, item] of items.entries()) {
    if (i > 0) yield ",";
    yield* itemJson(item);
  }
  yield "]";
}
