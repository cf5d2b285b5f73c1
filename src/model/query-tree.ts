/** Walks and rebuilds a `Query`. Only this file knows which kinds of node have children. */
import type { Query } from "./query.ts";

export function childrenOf(query: Query): Query[] {
  if (query.kind === "boolean") return query.clauses.map((clause) => clause.query);
  if (query.kind === "best") return query.queries;
  return "query" in query ? [query.query] : [];
}

/** A copy of the node with each child replaced. A leaf is returned as it is. */
export function mapChildren(query: Query, replace: (child: Query) => Query): Query {
  if (query.kind === "boolean") {
    return { ...query, clauses: query.clauses.map((clause) => ({ ...clause, query: replace(clause.query) })) };
  }
  if (query.kind === "best") return { ...query, queries: query.queries.map((child) => replace(child)) };
  return "query" in query ? { ...query, query: replace(query.query) } : query;
}

/** Every node, each before its children. It uses no recursion, so no depth overflows the stack. */
export function nodesOf(query: Query): Query[] {
  const nodes = [query];
  for (const node of nodes) for (const child of childrenOf(node)) nodes.push(child);
  return nodes;
}

/** The terms that the query names outright, each once, in the order in which they are written. */
export function termsOf(query: Query): { field: string; term: string }[] {
  const terms = new Map<string, { field: string; term: string }>();
  const add = (field: string, some: string[]): void =>
    some.forEach((term) => terms.set(JSON.stringify([field, term]), { field, term }));
  for (const pending = [query]; pending.length > 0;) {
    const node = pending.pop()!;
    if (node.kind === "term") add(node.field, [node.term]);
    if (node.kind === "synonyms") add(node.field, node.terms);
    if (node.kind === "phrase") for (const slot of node.slots) add(node.field, slot.terms);
    for (const child of childrenOf(node).toReversed()) pending.push(child);
  }
  return [...terms.values()];
}

export function usesFunctions(query: Query): boolean {
  return nodesOf(query).some((node) => node.kind === "function");
}
