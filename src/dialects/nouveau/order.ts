/** A hit's `order`: its sort values and then its id, each as `{"@type", "value"}`. Bookmarks are made of these. */
import type { OrderValue } from "./search.ts";
import type { Hit, SortKey } from "../../model/search.ts";
import { scoreJson } from "../../http/json.ts";
import { isObject } from "../../util/is-object.ts";

/** `id` is the hit's id as JSON. */
export function orderJson(hit: Hit, id: string, order: readonly SortKey[]): string {
  let text = "";
  for (let i = 0; i < order.length; i++) {
    const { by } = order[i];
    const value = hit.values[i];
    text += i === 0 ? "[" : ",";
    if (by === "doc") text += `{"@type":"string","value":${id}}`;
    else if (by === "score") text += `{"@type":"float","value":${scoreJson(hit.score)}}`;
    else if (value === null) text += '{"@type":"null","value":null}';
    else if (typeof value === "string") text += `{"@type":"string","value":${JSON.stringify(value)}}`;
    else text += `{"@type":"double","value":${Number(value)}}`;
  }
  return `${text}]`;
}

/** Undefined if `json` is not an `order`. */
export function readOrder(json: unknown): OrderValue[] | undefined {
  if (!Array.isArray(json) || !json.every(isObject)) return undefined;
  const values = json.map(({ value, "@type": type }) =>
    type === "bytes" && typeof value === "string" ? Buffer.from(value, "base64").toString() : value,
  );
  return values.every(isOrderValue) ? values : undefined;
}

function isOrderValue(value: unknown): value is OrderValue {
  return value === null || typeof value === "string" || Number.isFinite(value);
}
