/** Makes the row of a document by an index's `fields`. It runs in the sandbox's child process, but needs no isolate. */
import { joinedWords, LONGEST_JOINED_VALUE } from "../../../analysis/instant.ts";
import { declarationOf, type FieldMapping, wildcardPrefixOf } from "../../../model/declared-fields.ts";
import {
  ATTACHMENT_NAMES_FIELD,
  ATTACHMENTS_FIELD,
  joinedField,
  unkeptValueOf,
  wholeValueOf,
} from "../../../model/helper-fields.ts";
import type { AttachmentRequest, Failure, Field, LiveDocument } from "../../../model/row.ts";
import { matchesDocument } from "../../../model/selector.ts";
import { isCoordinates, toNumber, toPoint, WANTED } from "../../../sandbox/child/values.ts";
import type { DocumentMapper, MappingApi } from "../../../sandbox/function-api.ts";
import { LIMITS } from "../../../sandbox/limits.ts";
import { isObject } from "../../../util/is-object.ts";

type Declaration = FieldMapping["fields"][number];

/** What becomes of the values at one path. */
interface Rule {
  path: string;
  declaration: Declaration | undefined;
  isWildcard: boolean;
  /** Some declaration covers a path below this one. */
  leadsOn: boolean;
  /** The rules of the keys below, as they are met. */
  below: Map<string, Rule>;
}

const DEEPEST = 100;
const MOST_FAILURES = 10;
const MOST_KEPT_RULES = 1000;

const NEEDS: Record<Declaration["type"], string> = {
  text: "a string, a number or a boolean",
  exact: `a string of up to ${LIMITS.termBytes} bytes, a number or a boolean`,
  number: WANTED.double,
  date: "epoch milliseconds, or text such as 2020-03-04 or 2020-03-04T10:00:00Z",
  geo: WANTED.geo,
};

class FieldsMapper implements DocumentMapper {
  readonly #mapping: FieldMapping;
  readonly #declarations: Declaration[];
  readonly #attachments: Declaration | undefined;
  readonly #root: Rule = { path: "", declaration: undefined, isWildcard: false, leadsOn: true, below: new Map() };
  /** Of the document that is being mapped. */
  #fields: Field[] = [];
  readonly #paths = new Set<string>();
  readonly #problems = new Map<string, string>();

  constructor(mapping: FieldMapping) {
    this.#mapping = mapping;
    this.#attachments = mapping.fields.find(({ path }) => path === ATTACHMENTS_FIELD);
    this.#declarations = mapping.fields.filter((field) => field !== this.#attachments);
  }

  map(id: string, rev: string, document: Record<string, unknown>): LiveDocument {
    const { selector } = this.#mapping;
    if (selector && !matchesDocument(selector, document)) return { id, rev, rows: [] };
    this.#fields = [];
    this.#paths.clear();
    if (this.#problems.size > 0) this.#problems.clear();
    this.#addMembers(document, this.#root, 0);
    const rows = [{ fields: this.#fields, attachments: this.#attachmentRequests(document) }];
    if (this.#problems.size === 0) return { id, rev, rows };
    const failures = Array.from(this.#problems.values(), (reason): Failure => ({ error: "partly_indexed", reason }));
    return { id, rev, rows, failures };
  }

  #attachmentRequests({ _attachments: stubs }: Record<string, unknown>): AttachmentRequest[] | undefined {
    if (!this.#attachments || !isObject(stubs) || Object.keys(stubs).length === 0) return undefined;
    const { store } = this.#attachments;
    const into = { kind: "text", name: ATTACHMENTS_FIELD, store } as const;
    const nameInto = store ? ATTACHMENT_NAMES_FIELD : undefined;
    return Object.keys(stubs).map((attachment) => ({ attachment, into, nameInto, textOnly: true }));
  }

  #addMembers(object: Record<string, unknown>, parent: Rule, depth: number): void {
    for (const key in object) {
      const rule = parent.below.get(key) ?? this.#ruleFor(parent, key);
      if (rule.declaration || rule.leadsOn) this.#add(object[key], rule, depth + 1);
    }
  }

  #ruleFor(parent: Rule, key: string): Rule {
    const path = (parent === this.#root ? key : `${parent.path}.${key}`).toWellFormed();
    const found = declarationOf(this.#declarations, path);
    const prefix = found && wildcardPrefixOf(found.path);
    const isWildcard = prefix !== undefined;
    const isSkipped = isWildcard && (path === "" || /(?:^|\.)_/.test(path.slice(prefix.length)));
    const leadsOn =
      (isWildcard && !isSkipped) ||
      this.#declarations.some((other) => other.path.startsWith(`${path}.`) || isWildcardAbove(other.path, path));
    const rule = { path, declaration: isSkipped ? undefined : found, isWildcard, leadsOn, below: new Map() };
    if (parent.below.size < MOST_KEPT_RULES) parent.below.set(key, rule);
    return rule;
  }

  #add(value: unknown, rule: Rule, depth: number): void {
    const isPoint = rule.declaration?.type === "geo";
    if (value === null) return;
    if (depth > DEEPEST) this.#leaveOut(rule, `is nested more than ${DEEPEST} deep`);
    else if (Array.isArray(value) && !(isPoint && isCoordinates(value))) {
      for (const element of value) this.#add(element, rule, depth + 1);
    } else if (rule.leadsOn && isObject(value)) {
      if (isPoint) this.#addValue(value, rule);
      this.#addMembers(value, rule, depth);
    } else if (rule.declaration) this.#addValue(value, rule);
  }

  #addValue(value: unknown, rule: Rule): void {
    const { path } = rule;
    const { type, store } = rule.declaration!;
    if (path.length > LIMITS.nameLength)
      return this.#leaveOut(rule, `has a path over ${LIMITS.nameLength} characters long`);
    if (this.#fields.length >= LIMITS.values || (rule.isWildcard && this.#paths.add(path).size > LIMITS.fieldNames))
      return this.#leaveOut(rule, `lies beyond a document's ${LIMITS.fieldNames} fields or ${LIMITS.values} values`);
    const keepsNumbers = rule.isWildcard && typeof value === "number" && type !== "date";
    if (addAs(keepsNumbers ? "number" : type, value, path, store, this.#fields)) return;
    this.#fields.push(unkeptValueOf(path));
    this.#leaveOut(rule, `cannot hold ${shown(value)}; it needs ${NEEDS[keepsNumbers ? "number" : type]}`);
  }

  /** A document lists one problem for each field. */
  #leaveOut({ path }: Rule, problem: string): void {
    if (this.#problems.size < MOST_FAILURES && !this.#problems.has(path))
      this.#problems.set(path, `The field ${shown(path)} ${problem}`);
  }
}

/** Whether a wildcard covers what lies below a path, even though a declaration of the path itself comes first. */
function isWildcardAbove(wildcard: string, path: string): boolean {
  const prefix = wildcardPrefixOf(wildcard);
  return prefix !== undefined && path.startsWith(prefix) && !/(?:^|\.)_/.test(path.slice(prefix.length));
}

/** False if the value does not fit the type. */
function addAs(type: Declaration["type"], value: unknown, name: string, store: boolean, fields: Field[]): boolean {
  if (type === "geo") {
    const { type: shape, coordinates, lat, lon, lng } = value as Record<string, unknown>;
    const point = toPoint(Array.isArray(value) ? value : shape === "Point" ? coordinates : { lat, lon: lon ?? lng });
    if (point) fields.push({ kind: "geo", name, value: point, store });
    return point !== undefined;
  }
  if (typeof value === "object") return false;
  if (type === "number" || type === "date") {
    const kind = type === "number" ? "double" : "date";
    const number = toNumber(kind, value);
    if (number === undefined) return false;
    fields.push(store && type === "number" ? { kind, name, value: number, store } : { kind, name, value: number });
    // A date comes back as it was written.
    if (store && type === "date") fields.push({ kind: "stored", name, value: value as string | number });
    return true;
  }
  const text = String(value).toWellFormed();
  const kind = type === "exact" || typeof value === "boolean" ? "keyword" : "text";
  if (kind === "keyword" && text.length * 3 > LIMITS.termBytes && Buffer.byteLength(text) > LIMITS.termBytes)
    return false;
  fields.push(store ? { kind, name, value: text, store } : { kind, name, value: text });
  if (type === "exact") return true;
  fields.push(wholeValueOf(name, text));
  const joined = kind === "text" && text.length <= LONGEST_JOINED_VALUE ? joinedWords(text) : "";
  if (joined !== "") fields.push({ kind: "keyword", name: joinedField(name), value: joined });
  return true;
}

function shown(value: unknown): string {
  if (typeof value === "object") return Array.isArray(value) ? "this list" : "an object";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 100 ? `${value.slice(0, 100).toWellFormed()}…` : value);
}

export default {
  mapperFor: ({ source }) => new FieldsMapper(JSON.parse(source) as FieldMapping),
} satisfies MappingApi;
