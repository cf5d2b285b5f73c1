import type { FailedDocument } from "../../backend/backend.ts";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import { messageOf } from "../../model/errors.ts";
import type { IndexProblem } from "../../model/replies.ts";
import type { IndexContext } from "./index-context.ts";

/** Listing failures costs in proportion to their number, so a known first failure is looked up again only this often. */
const LOOK_AGAIN_MS = 10_000;
const FAILURES_LISTED = 200;

/** Notices an index that keeps up with its database and yet is of no use, and logs the start and the end of its build. */
export class Diagnosis {
  problem?: IndexProblem;
  /** By id. Design documents do not count, since many a sound function throws on them. */
  firstFailure?: FailedDocument;

  readonly #context: IndexContext;
  #listed = { failureCount: 0, version: -1, at: 0 };
  #hasLoggedFailure = false;
  #buildStartedAt?: number;

  constructor(context: IndexContext) {
    this.#context = context;
  }

  noteBuildStarted(): void {
    const { index, log } = this.#context;
    const { documentCount: documents } = index.state;
    this.problem = undefined;
    if (this.#buildStartedAt !== undefined) return;
    this.#buildStartedAt = Date.now();
    log.info({ documents }, documents > 0 ? "Going on building an index" : "Building an index");
  }

  /** Call whenever searches see more. */
  async update(): Promise<void> {
    const { index, checkpointer, log } = this.#context;
    // A report is no reason to stop following. The next update tries again.
    await this.#findFirstFailure().catch((thrown) =>
      log.debug({ reason: messageOf(thrown) }, "Failures cannot be listed"),
    );
    const { documentCount: documents, rowCount: rows, failureCount: failed } = index.state;
    const isBuilt = !checkpointer.isBuilding;
    if (isBuilt && this.#buildStartedAt !== undefined) {
      log.info({ documents, rows, failed, ms: Date.now() - this.#buildStartedAt }, "Built an index");
      this.#buildStartedAt = undefined;
    }
    const problem = isBuilt ? this.#findProblem() : undefined;
    if (problem && problem.kind !== this.problem?.kind) {
      log[problem.kind === "no_rows" ? "warn" : "error"]({ firstFailure: this.firstFailure }, problem.reason);
    } else if (this.firstFailure && !this.#hasLoggedFailure) {
      log.warn({ firstFailure: this.firstFailure, failed }, "Some documents are not fully indexed; _errors lists them");
    }
    this.#hasLoggedFailure ||= this.firstFailure !== undefined;
    this.problem = problem;
  }

  async #findFirstFailure(): Promise<void> {
    const { index } = this.#context;
    const { failureCount, version } = index.state;
    const listed = this.#listed;
    const mayBeFirst = failureCount < listed.failureCount || (!this.firstFailure && failureCount > listed.failureCount);
    if (!mayBeFirst && (version === listed.version || Date.now() - listed.at < LOOK_AGAIN_MS)) return;
    const rows = failureCount === 0 ? [] : (await index.failures({ skip: 0, limit: FAILURES_LISTED })).rows;
    const first = rows.find(({ id }) => !id.startsWith(DESIGN_PREFIX));
    this.firstFailure = first && { id: first.id, error: first.error, reason: first.reason };
    this.#listed = { failureCount, version, at: Date.now() };
  }

  #findProblem(): IndexProblem | undefined {
    const { index, poller } = this.#context;
    const { documentCount, rowCount, failureCount } = index.state;
    const designCount = poller.database?.designDocumentCount ?? documentCount;
    const ordinaryCount = documentCount - designCount;
    if (ordinaryCount <= 0) return undefined;
    const failsOnAll = failureCount >= ordinaryCount && this.firstFailure?.error.startsWith("function_");
    // The only rows may be those of the design documents.
    if (failsOnAll && rowCount <= designCount) {
      return { kind: "all_documents_fail", reason: "The index function fails on every document" };
    }
    if (rowCount > 0) return undefined;
    if (this.firstFailure) {
      return { kind: "all_documents_fail", reason: "The index has no rows, and its function fails on some documents" };
    }
    return { kind: "no_rows", reason: "The index has no rows: its function gives none for any document" };
  }
}
