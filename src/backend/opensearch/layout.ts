/**
 * How an index lies in the cluster. Each row is one OpenSearch document, an entry. A document's first entry, its head,
 * also holds what is known of the document as a whole. Entries are overwritten and never deleted: the cluster soon
 * forgets the version of a deleted one, and it is the version that keeps out a writer who has lost the lease.
 */
import { hash } from "node:crypto";
import { ID_FIELD } from "../../model/row.ts";
import type { ClusterSettings } from "./options.ts";
import { ANALYSIS, UNPACKER } from "./tokens.ts";

/**
 * Most entries are a head that holds its document's first row, and have no role. `laterRow` is any other row, `noRows`
 * the head of a document that has none, and `gone` the tombstone of a deleted document or row.
 */
export type Role = "laterRow" | "noRows" | "gone";

/** What an entry keeps for replies. */
export interface Source {
  id: string;
  ordinal: number;
  stored?: string;
  vectors?: string;
  /** In a head: the `revisionTag`. */
  tag?: number;
  /** In a head: its failures, as JSON. */
  failures?: string;
  /** In a head: the most entries that the document has ever had, if over one. */
  span?: number;
}

const DOC_VALUES_ONLY = { index: false, doc_values: true };

/** The OpenSearch fields that a field of ours may have, one for each use. */
export const COLUMNS = {
  terms: { type: "text", analyzer: UNPACKER, fielddata: true },
  /** Whole values, to sort by. */
  values: { type: "keyword", ...DOC_VALUES_ONLY },
  boost: { type: "float", ...DOC_VALUES_ONLY },
  numbers: { type: "keyword" },
  points: { type: "geo_point" },
  hasPoint: { type: "byte", ...DOC_VALUES_ONLY },
} as const;

export type ColumnKind = keyof typeof COLUMNS;

const MOST_COLUMNS = 20_000;

/** Safe in a URL, and as the name of an index or a field. */
export function digestOf(text: string): string {
  return hash("sha256", text).slice(0, 32);
}

/** Field names come from data, so none reaches the cluster as it is. */
export function columnOf(column: ColumnKind, field: string): string {
  return `${column}_${digestOf(field)}`;
}

export const ID_COLUMN = columnOf("values", ID_FIELD);

/** Each index has this column under a name of its own, so that a sort can order rows by the index that holds them. */
export function ordinalColumn(uuid: string): string {
  return `ordinal_${uuid}`;
}

export function hasRole(...roles: Role[]): object {
  return { terms: { role: roles } };
}

/** Writes go through this alias, so that a late one cannot bring a deleted index back. */
export function aliasOf(index: string): string {
  return `${index}-write`;
}

export function replicaSettings({ replicas }: ClusterSettings): object {
  return replicas === 0 ? { number_of_replicas: 0 } : { auto_expand_replicas: `0-${replicas}` };
}

export function definitionOf(index: string, uuid: string, settings: ClusterSettings): object {
  return {
    aliases: { [aliasOf(index)]: {} },
    settings: {
      number_of_shards: settings.shards,
      ...replicaSettings(settings),
      // The writer refreshes, so that a batch appears as a whole.
      refresh_interval: -1,
      "mapping.total_fields.limit": MOST_COLUMNS,
      "merge.policy.expunge_deletes_allowed": 0,
      max_regex_length: 10_000,
      max_terms_count: 10_000_000,
      analysis: ANALYSIS,
    },
    mappings: {
      dynamic: "strict",
      _source: { includes: ["kept"] },
      properties: {
        kept: { type: "object", enabled: false },
        role: { type: "keyword" },
        /** The names of a head's failures, as one JSON list. */
        errors: { type: "keyword" },
        [ordinalColumn(uuid)]: { type: "integer", ...DOC_VALUES_ONLY },
        [ID_COLUMN]: COLUMNS.values,
        [columnOf("terms", ID_FIELD)]: COLUMNS.terms,
      },
    },
  };
}
