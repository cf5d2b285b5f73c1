/** Turns the JavaScript that Rhino ran into JavaScript that V8 runs the same way. No line changes its number. */
import { getLineInfo, Parser, tokTypes } from "acorn";
import type {
  AnyNode,
  Expression,
  ForInStatement,
  Function as FunctionNode,
  Identifier,
  Node,
  Options,
  Program,
  TokenType,
} from "acorn";
import { full, simple, type SimpleVisitors } from "acorn-walk";
import { FtiError, messageOf } from "../../model/errors.ts";
import type { Note } from "../types.ts";
import { mainFunction } from "./main-function.ts";

interface Edit {
  start: number;
  end: number;
  text: string;
}

/** The parts of acorn that its plugins build on and its types leave out. */
interface ParserInternals {
  input: string;
  type: TokenType;
  start: number;
  end: number;
  next(): void;
  parse(): Program;
  startNode(): Node;
  finishNode(node: Node, type: string): Node;
  parseExpression(): Node;
  parseStatement(context: unknown, topLevel: boolean, exports: unknown): Node;
  parseForStatement(node: Node): Node;
  parseForIn(node: Node, init: Node): ForInStatement;
  parseFunctionBody(node: FunctionNode, isArrow: boolean, isMethod: boolean, forInit: unknown): void;
}

const GAP = String.raw`(?:\s|//.*(?!.)|/\*(?:[^*]|\*(?!/))*\*/)*`;
const EACH_FOLLOWS = new RegExp(`${GAP}each\\b`, "y");
const PARENTHESIS_FOLLOWS = new RegExp(`${GAP}\\(`, "y");
const JAVA_PACKAGES = new Set(["java", "javax", "org", "com", "net", "edu"]);
const JAVA_GLOBALS = new Set(["Packages", "importPackage", "importClass", "JavaImporter", "JavaAdapter"]);
const RHINO_GLOBALS = new Set(["XML", "XMLList", "Namespace", "QName", "Iterator", "uneval"]);

class RhinoParser extends (Parser as unknown as new (options: Options, input: string) => ParserInternals) {
  readonly edits: Edit[] = [];
  readonly notes: Note[] = [];
  /** Names that the edits take out. */
  readonly dropped = new Set<Node>();
  readonly #forEachLoops = new Set<Node>();

  note(kind: Note["kind"], node: Node, message: string): void {
    this.notes.push({ kind, message: `Line ${getLineInfo(this.input, node.start).line}: ${message}` });
  }

  insert(at: number, text: string): void {
    this.edits.push({ start: at, end: at, text });
  }

  /** A function without a name may stand as a statement at the top. */
  override parseStatement(context: unknown, topLevel: boolean, exports: unknown): Node {
    if (!topLevel || this.type !== tokTypes._function || !this.#follows(PARENTHESIS_FOLLOWS)) {
      return super.parseStatement(context, topLevel, exports);
    }
    const statement = Object.assign(this.startNode(), { expression: this.parseExpression() });
    return this.finishNode(statement, "ExpressionStatement");
  }

  override parseForStatement(node: Node): Node {
    if (this.#follows(EACH_FOLLOWS)) {
      // acorn then steps over `each` as if that were the `for`.
      this.next();
      this.edits.push({ start: this.start, end: this.end, text: "" });
      this.#forEachLoops.add(node);
    }
    const loop = super.parseForStatement(node);
    if (this.#forEachLoops.has(node) && loop.type !== "ForInStatement") {
      throw Object.assign(new SyntaxError("for each needs the form: for each (x in o)"), { pos: node.start });
    }
    return loop;
  }

  override parseForIn(node: Node, init: Node): ForInStatement {
    const keyword = { start: this.start, end: this.end };
    const loop = super.parseForIn(node, init);
    if (loop.type !== "ForInStatement") return loop;
    const target = loop.left.type === "VariableDeclaration" ? loop.left.declarations[0].id : loop.left;
    const isForEach = this.#forEachLoops.has(node);
    if (!isForEach && target.type !== "ArrayPattern") return loop;
    this.edits.push({ ...keyword, text: `of __loops.${isForEach ? "values" : "entries"}((` });
    this.insert(loop.right.end, "))");
    if (!isForEach) this.#dropIterator(loop.right);
    const form = isForEach ? "for each (x in o)" : "for ([key, value] in o)";
    this.note("rewritten", node, `${form} is rewritten to run as it did in Rhino`);
    return loop;
  }

  /** `for ([key, value] in Iterator(o))` is the same loop. */
  #dropIterator(source: Expression): void {
    if (source.type !== "CallExpression" || source.arguments.length !== 1) return;
    const { callee } = source;
    if (callee.type !== "Identifier" || callee.name !== "Iterator") return;
    this.edits.push({ start: callee.start, end: callee.end, text: "" });
    this.dropped.add(callee);
  }

  /** `function (x) x * 2` has an expression for a body, as an arrow function may. */
  override parseFunctionBody(node: FunctionNode, isArrow: boolean, isMethod: boolean, forInit: unknown): void {
    if (isArrow || isMethod || this.type === tokTypes.braceL) {
      return super.parseFunctionBody(node, isArrow, isMethod, forInit);
    }
    this.insert(this.start, "{ return ");
    super.parseFunctionBody(node, true, false, forInit);
    this.insert(node.body.end, " }");
    this.note("rewritten", node, "a function without braces is rewritten to return its expression");
  }

  #follows(pattern: RegExp): boolean {
    pattern.lastIndex = this.end;
    return pattern.test(this.input);
  }
}

/** Gives a script that evaluates to the function. `rowMaker` is the API's. Throws `bad_definition`. */
export function translate(written: string, rowMaker?: string): { script: string; notes: Note[] } {
  // couchdb-lucene drops a pair of quotation marks around the function.
  const source = written.replace(/^(\s*)"(\s*function\b[^]*)"(\s*)$/, "$1 $2 $3");
  const parser = new RhinoParser({ ecmaVersion: "latest", preserveParens: true }, source);
  let program: Program;
  try {
    program = parser.parse();
  } catch (thrown) {
    throw syntaxError(source, thrown);
  }
  const { node, name } = mainFunction(program, source, rowMaker);
  if (name === undefined) {
    parser.edits.unshift({ start: node.start, end: node.start, text: ";var __main = (" });
    parser.insert(node.end, ");");
  }
  for (const statement of program.body) {
    const other = statement.type === "ExpressionStatement" ? statement.expression : undefined;
    if (other?.type !== "FunctionExpression" || other === node) continue;
    // V8 takes no function without a name as a statement.
    parser.edits.unshift({ start: other.start, end: other.start, text: ";(" });
    parser.insert(other.end, ");");
  }
  noteRhinoGlobals(program, parser);
  return { script: `${applyEdits(source, parser.edits)}\n;${name ?? "__main"}`, notes: parser.notes };
}

function nodesOf(program: Program): AnyNode[] {
  const nodes: AnyNode[] = [];
  full(program, (node) => nodes.push(node));
  return nodes;
}

function noteRhinoGlobals(program: Program, parser: RhinoParser): void {
  const own = new Set<string>();
  // The walker reports a name that is declared or assigned to as a VariablePattern.
  simple(program, { VariablePattern: (node: Identifier) => own.add(node.name) } as SimpleVisitors<unknown>);
  for (const node of nodesOf(program)) {
    if (node.type === "Identifier" && !own.has(node.name) && !parser.dropped.has(node)) {
      const { name } = node;
      if (JAVA_PACKAGES.has(name) || JAVA_GLOBALS.has(name)) {
        parser.note("java", node, `${name} reaches for Java classes, which do not exist here`);
      } else if (RHINO_GLOBALS.has(name)) {
        parser.note("rhino_only", node, `${name} is part of Rhino (or its E4X), and does not work here`);
      }
    } else if (node.type === "MemberExpression" && node.property.type === "Identifier") {
      if (node.property.name === "toSource") parser.note("rhino_only", node, "toSource() does not exist here");
    }
  }
}

/** Edits at one place apply in the order in which they were made. */
function applyEdits(source: string, edits: Edit[]): string {
  let result = "";
  let done = 0;
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start)) {
    result += source.slice(done, start) + text;
    done = end;
  }
  return result + source.slice(done);
}

function syntaxError(source: string, thrown: unknown): FtiError {
  const at = (thrown as { pos?: number }).pos ?? 0;
  const { line, column } = getLineInfo(source, at);
  const problem = messageOf(thrown).replace(/ \(\d+:\d+\)$/, "");
  const rest = source.slice(at, at + 30).split("\n")[0];
  const where = `line ${line}, column ${column + 1}, ${rest ? `at ${JSON.stringify(rest)}` : "at the end"}`;
  const isXml = /^(<[A-Za-z>!{]|@|\.[A-Za-z*@])/.test(rest);
  const hint = isXml ? "This looks like E4X (XML written in JavaScript), which only Rhino has." : undefined;
  return new FtiError("bad_definition", `SyntaxError: ${problem} (${where})`, { hint });
}
