import type { OutgoingHttpHeaders } from "node:http";
import type { IndexAddress, OpenIndex } from "../../indexing/indexes.ts";
import { FtiError } from "../../model/errors.ts";
import type { RewriteReply } from "../../model/replies.ts";
import { printQuery } from "../../query/print.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { clientGone } from "../../http/connection.ts";
import { matchesEtag } from "../../http/etag.ts";
import { LIMITS } from "../../http/options.ts";
import { Output } from "../../http/output.ts";
import { recordSearch } from "../../http/record-search.ts";
import { analyzersNamed } from "../../http/analyzer-parameter.ts";
import { echoOf, writeAnswer, type Answer } from "./response.ts";
import { etagOf } from "./etag.ts";
import { readSearch, type Search } from "./request.ts";

export async function search(call: RequestContext, addresses: IndexAddress[]): Promise<void> {
  const started = performance.now();
  const q = call.parameters.required("q");
  try {
    // The indexes are released before the reply is written, which a slow client can drag out.
    const write = await call.withIndexes(addresses, call.fresh, (indexes) => searchOpen(call, q, indexes));
    await write();
  } finally {
    recordSearch(call, addresses, q, performance.now() - started);
  }
}

async function searchOpen(call: RequestContext, q: string, indexes: OpenIndex[]): Promise<() => Promise<void> | void> {
  const override = call.parameters.text("analyzer");
  const asked = readSearch(call, q, indexes, override ? await analyzersNamed(override) : indexes[0].analyzers);

  const known = call.request.headers["if-none-match"];
  if (known !== undefined && !asked.debug) {
    const etag = etagOf(call.context, indexes);
    if (matchesEtag(known, etag))
      return () => void call.reply.hijack().raw.writeHead(304, cacheHeaders(call, etag)).end();
  }
  if (asked.rewrite) {
    const replies = await rewrite(call, asked, indexes[0]);
    return () => call.send(replies.length === 1 ? replies[0] : replies, 200, cacheHeaders(call, replies[0].etag));
  }
  const answers: Answer[] = [];
  for (const question of asked.questions) {
    checkHeldRows(answers);
    const began = performance.now();
    const hits = await call.context.indexes.search(indexes, question.request, clientGone(call.request));
    answers.push({
      question,
      hits,
      etag: etagOf(call.context, indexes, hits.versions),
      milliseconds: performance.now() - began,
    });
  }
  return () => writeAnswers(call, asked, answers);
}

function checkHeldRows(answers: Answer[]): void {
  if (answers.reduce((rows, { hits }) => rows + hits.hits.length, 0) <= LIMITS.heldRows) return;
  throw new FtiError("limit_exceeded", `Several queries together found over ${LIMITS.heldRows} rows`, {
    hint: "Lower limit, or send them one at a time",
  });
}

async function writeAnswers(call: RequestContext, asked: Search, answers: Answer[]): Promise<void> {
  // If the index changed between the queries, the oldest tag is the safe one.
  const output = new Output(call.reply, 200, cacheHeaders(call, answers[0].etag), call.presentation);
  for (const answer of answers) {
    if (answers.length > 1) output.write(answer === answers[0] ? "[" : ",");
    await writeAnswer(call, asked, answer, output);
  }
  if (answers.length > 1) output.write("]");
  output.end();
}

async function rewrite(call: RequestContext, asked: Search, open: OpenIndex): Promise<RewriteReply[]> {
  const etag = etagOf(call.context, [open]);
  const replies: RewriteReply[] = [];
  for (const question of asked.questions) {
    const { query, frequencies } = await open.index.rewrite(question.request.query, call.deadline);
    const freqs = Object.fromEntries(frequencies.map(({ field, term, rows }) => [`${field}:${term}`, rows]));
    replies.push({ ...echoOf(asked, question, etag), rewritten_q: printQuery(query), freqs });
  }
  return replies;
}

function cacheHeaders(call: RequestContext, etag: string): OutgoingHttpHeaders {
  const isGuarded = call.context.settings.auth !== "none";
  return {
    etag,
    "cache-control": "must-revalidate",
    vary: isGuarded ? "Accept, Accept-Encoding, Authorization, Cookie" : "Accept, Accept-Encoding",
  };
}
