import type { IndexAddress, OpenIndex } from "../../indexing/indexes.ts";
import type { FailuresReply, InfoReply } from "../../model/replies.ts";
import { compareUtf8 } from "../../model/text.ts";
import type { RequestContext } from "../../http/request-context.ts";

const FAILURES_PER_PAGE = 100;

export async function info(context: RequestContext, address: IndexAddress): Promise<void> {
  context.send(await context.withIndexes([address], false, ([open]) => infoOf(open), true));
}

function infoOf(open: OpenIndex): InfoReply {
  const { state } = open.index;
  const searchable = [...state.schema].filter(
    ([name, kinds]) => !name.startsWith("_") && kinds.some((kind) => kind !== "stored"),
  );
  return {
    current: open.activity.state === "current",
    disk_size: state.diskBytes,
    doc_count: state.rowCount,
    doc_del_count: state.deletedRowCount,
    fields: searchable.map(([name]) => name).sort(compareUtf8),
    last_modified: String(Math.round(state.modifiedAt)),
    optimized: state.segmentCount <= 1 && state.deletedRowCount === 0,
    ref_count: open.holders,
    uuid: state.uuid,
    digest: open.definition.digest,
    update_seq: open.updateSeq,
    version: state.version,
  };
}

export async function failures(context: RequestContext, address: IndexAddress): Promise<void> {
  const { parameters } = context;
  const page = {
    skip: parameters.count("skip", 0),
    limit: parameters.count("limit", FAILURES_PER_PAGE),
    error: parameters.text("error") || undefined,
  };
  const { total, rows } = await context.withIndexes(
    [address],
    context.fresh,
    ([open]) => open.index.failures(page),
    true,
  );
  context.send({
    total_rows: total,
    rows: rows.map(({ id, error, reason }) => ({ id, error, reason })),
  } satisfies FailuresReply);
}
