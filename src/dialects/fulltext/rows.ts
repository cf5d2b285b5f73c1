import type { DatabaseAddress } from "../../indexing/indexes.ts";
import { ATTACHMENT_NAMES_FIELD, ATTACHMENTS_FIELD } from "../../model/helper-fields.ts";
import type { Hit, SortKey } from "../../model/search.ts";
import { decodeStored } from "../../model/stored.ts";
import { escapeJson, exactJson, objectJson, scoreJson } from "../../http/json.ts";

/** What the rows of one reply hold. */
export interface RowShape {
  sources: readonly DatabaseAddress[];
  sort: readonly SortKey[];
  /** Only these stored fields, and their highlights. */
  includeFields?: ReadonlySet<string>;
  /** The text of attachments is stored for highlights, and is given only if `includeFields` names it. */
  hidesFiles?: boolean;
  includeDocs: boolean;
  /** The 2009 API: `_id` and the stored fields stand in the row itself too. */
  flat: boolean;
}

const NOT_FOUND = '{"error":"not_found"}';
/** A stored field of one of these names stays in `fields`. */
const ROW_KEYS = new Set(["id", "_id", "score", "db", "fields", "sort_order", "highlights", "termvectors", "doc"]);

/** `rank` counts from 0, over all pages. */
export function rowJson(hit: Hit, rank: number, shape: RowShape, document: string | undefined): string {
  const id = escapeJson(hit.id);
  let row = `{"id":"${id}","score":${scoreJson(hit.score)}`;
  if (shape.sources.length > 1) row += `,"db":${JSON.stringify(shape.sources[hit.source].database)}`;
  const fields = shownFields(hit.stored, shape);
  if (fields) row += `,"fields":${fields}`;
  if (shape.flat) {
    const members = storedJson(fields, (name) => !ROW_KEYS.has(name)).slice(1, -1);
    row += `,"_id":"${id}"${members && ","}${members}`;
  }
  if (shape.sort.length > 0) row += `,"sort_order":${sortValuesJson(hit, rank, shape.sort)}`;
  if (hit.highlights) row += highlightsMember(hit.highlights, shape.includeFields);
  if (hit.termVectors !== undefined) row += `,"termvectors":${hit.termVectors || "{}"}`;
  if (shape.includeDocs) row += `,"doc":${document ?? NOT_FOUND}`;
  return `${row}}`;
}

function shownFields(stored: string, { includeFields, hidesFiles }: RowShape): string {
  if (!includeFields && !hidesFiles) return stored;
  return storedJson(stored, (name) => {
    if (hidesFiles && name === ATTACHMENT_NAMES_FIELD) return false;
    return includeFields ? includeFields.has(name) : name !== ATTACHMENTS_FIELD;
  });
}

/** The stored fields that are wanted, or "" if there are none. */
function storedJson(stored: string, isWanted: (name: string) => boolean): string {
  const kept = [...decodeStored(stored)].filter(([name]) => isWanted(name));
  return kept.length === 0
    ? ""
    : objectJson(kept.map(([name, values]) => [name, exactJson(values.length === 1 ? values[0] : values)]));
}

function sortValuesJson(hit: Hit, rank: number, sort: readonly SortKey[]): string {
  let text = "";
  for (let i = 0; i < sort.length; i++) {
    const { by } = sort[i];
    text += `${i === 0 ? "[" : ","}${by === "score" ? scoreJson(hit.score) : exactJson(by === "doc" ? rank : hit.values[i])}`;
  }
  return `${text}]`;
}

function highlightsMember(highlights: Map<string, string[]>, only: ReadonlySet<string> | undefined): string {
  // Those from files are no field of the row, so no list of fields leaves them out.
  const isKept = (name: string): boolean => only!.has(name) || name.startsWith(`${ATTACHMENTS_FIELD}.`);
  const kept = only ? new Map([...highlights].filter(([name]) => isKept(name))) : highlights;
  return kept.size === 0 ? "" : `,"highlights":${exactJson(kept)}`;
}
