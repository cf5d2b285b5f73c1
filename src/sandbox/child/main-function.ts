/** Tells the function that a source defines from the helpers around it. */
import type { AnyNode, Identifier, Program } from "acorn";
import { getLineInfo } from "acorn";
import { simple, type SimpleVisitors } from "acorn-walk";
import { FtiError } from "../../model/errors.ts";

/** A function at the top of the source, or a last expression that may give one. */
export interface FunctionCandidate {
  node: AnyNode;
  name?: string;
  /** The names that it takes from outside itself. */
  uses: Set<string>;
}

/**
 * Each of these rules narrows the choice, unless nothing would be left: a function with no name, which can be no
 * helper; a name that stands alone at the end; one that leads to `rowMaker`, the global by which rows are made; one that the others left do not use; one that
 * nothing uses. Throws `bad_definition` if that leaves more than one.
 */
export function mainFunction(program: Program, source: string, rowMaker: string | undefined): FunctionCandidate {
  const all = candidatesOf(program);
  const byName = new Map(all.map((candidate) => [candidate.name, candidate]));
  let left = all;
  const narrow = (keeps: (candidate: FunctionCandidate) => boolean): void => {
    const kept = left.length > 1 ? left.filter(keeps) : left;
    if (kept.length > 0) left = kept;
  };
  const unusedBy = (users: FunctionCandidate[]): ((candidate: FunctionCandidate) => boolean) => {
    const used = new Set<string | undefined>(users.flatMap(({ uses }) => [...uses]));
    return ({ name }) => !used.has(name);
  };
  narrow(({ node, name }) => name === undefined && isFunction(node));
  narrow(({ node }) => node.type === "Identifier");
  if (rowMaker !== undefined) narrow((candidate) => leadsTo(rowMaker, candidate, byName));
  narrow(unusedBy(left));
  narrow(unusedBy(all));
  if (left.length === 1) return left[0];
  if (left.length === 0) {
    throw new FtiError("bad_definition", "The source holds no function", { hint: "Write function(doc) { … }." });
  }
  const names = left.slice(0, 5).map(({ node, name }) => name ?? `one at line ${getLineInfo(source, node.start).line}`);
  throw new FtiError("bad_definition", `The source has several functions that could be meant: ${names.join(", ")}`, {
    hint: "Remove those that are not used, or write the one that is meant, and no other, without a name.",
  });
}

function candidatesOf({ body }: Program): FunctionCandidate[] {
  const candidates: FunctionCandidate[] = [];
  const add = (node: AnyNode, name?: string): void => void candidates.push({ node, name, uses: namesUsedBy(node) });
  const last = body.findLast((statement) => statement.type === "ExpressionStatement");
  for (const statement of body) {
    if (statement.type === "FunctionDeclaration") add(statement, statement.id.name);
    else if (statement.type === "VariableDeclaration") {
      for (const { id, init } of statement.declarations) {
        if (id.type === "Identifier" && init && isFunction(init)) add(init, id.name);
      }
    } else if (statement.type === "ExpressionStatement") {
      const { expression } = statement;
      if (isFunction(expression) || (statement === last && mayGiveFunction(expression))) add(expression);
    }
  }
  if (candidates.length === 0 && last) add(last.expression);
  return candidates;
}

function isFunction(node: AnyNode): boolean {
  if (node.type === "ParenthesizedExpression") return isFunction(node.expression);
  return node.type === "FunctionExpression" || node.type === "ArrowFunctionExpression";
}

/** A function's name, a function that is assigned, or a call, which may return one. */
function mayGiveFunction(node: AnyNode): boolean {
  if (node.type === "ParenthesizedExpression") return mayGiveFunction(node.expression);
  if (node.type === "AssignmentExpression") return isFunction(node.right);
  return node.type === "Identifier" || node.type === "CallExpression";
}

function namesUsedBy(root: AnyNode): Set<string> {
  const used = new Set<string>();
  const own = new Set<string>();
  // The walker reports a name that is declared or assigned to as a VariablePattern.
  simple(root, {
    Identifier: ({ name }: Identifier) => used.add(name),
    VariablePattern: ({ name }: Identifier) => own.add(name),
  } as SimpleVisitors<unknown>);
  for (const name of own) used.delete(name);
  return used;
}

function leadsTo(
  global: string,
  { uses }: FunctionCandidate,
  byName: Map<string | undefined, FunctionCandidate>,
): boolean {
  const reached = new Set(uses);
  for (const name of reached) for (const next of byName.get(name)?.uses ?? []) reached.add(next);
  return reached.has(global);
}
