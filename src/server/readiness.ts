import { greet } from "../couch/welcome.ts";
import { asFtiError, FtiError } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import type { ReadinessCheck } from "../model/replies.ts";
import { within } from "../util/deadline.ts";
import type { Parts } from "./parts.ts";

interface Probe {
  name: string;
  /** Rejects with the cause if the part cannot be used. */
  run(): Promise<unknown>;
  /** The cause, if it has not answered in time. */
  late: FtiError;
  patienceMs: number;
  /** How long a success is believed. */
  holdsMs: number;
}

/** A failure is believed for this long, so that callers, who need no password, cannot make us flood a server. */
const FAILURE_HOLDS_MS = 1000;
const SERVER = { patienceMs: 3000, holdsMs: 1000 };
/** Trying the sandbox starts a process, which a frequent health check should not keep alive. */
const SANDBOX = { patienceMs: 20_000, holdsMs: 600_000 };

/** Finds out whether searches can work: whether every CouchDB answers to our password, and the sandbox and the backend can be used. */
export class Readiness {
  readonly #probes: Probe[];
  readonly #indexes: Parts["indexes"];
  readonly #log: Log;
  readonly #results = new Map<Probe, { check: Promise<ReadinessCheck>; until: number }>();
  /** A probe that has outlasted its patience is waited for again, and not repeated. */
  readonly #underWay = new Map<Probe, Promise<unknown>>();
  readonly #failing = new Set<Probe>();

  constructor({ servers, backend, sandbox, definitionRules, indexes }: Omit<Parts, "close">, log: Log) {
    this.#indexes = indexes;
    this.#log = log;
    this.#probes = Array.from(servers, ([key, server]): Probe => {
      const late = new FtiError("couchdb_unreachable", `CouchDB at ${server.address} did not answer in time`);
      return { name: `couchdb:${key}`, run: () => greet(server), late, ...SERVER };
    });
    const { function: emptyFunction } = definitionRules.forms[0].read({ index: "function (doc) {}" }, 1);
    const slowStart = new FtiError(
      "sandbox_unavailable",
      "The process that runs index functions did not answer in time",
    );
    this.#probes.push({ name: "sandbox", run: () => sandbox.compile(emptyFunction), late: slowStart, ...SANDBOX });
    if (backend.ping) {
      const late = new FtiError("backend_unavailable", "OpenSearch did not answer in time");
      this.#probes.push({ name: "opensearch", run: () => backend.ping!(), late, ...SERVER });
    }
  }

  /** Adds the check of a part that knows at all times what its trouble is. */
  watch(name: string, troubleNow: () => FtiError | undefined): void {
    const run = async (): Promise<void> => {
      const trouble = troubleNow();
      if (trouble) throw trouble;
    };
    this.#probes.push({ name, run, late: new FtiError("timeout", `The check of ${name} did not end`), ...SERVER });
  }

  /** It never rejects. `isWanted` narrows the checks by their names. */
  check(isWanted: (name: string) => boolean = () => true): Promise<ReadinessCheck[]> {
    return Promise.all(this.#probes.filter(({ name }) => isWanted(name)).map((probe) => this.#resultOf(probe)));
  }

  #resultOf(probe: Probe): Promise<ReadinessCheck> {
    const known = this.#results.get(probe);
    const isContradicted =
      probe.name === "sandbox" && known?.until !== Infinity && !this.#failing.has(probe) && this.#sandboxHasFailed();
    if (known && performance.now() < known.until && !isContradicted) return known.check;
    const result = { check: this.#run(probe), until: Infinity };
    this.#results.set(probe, result);
    void result.check.then(({ ok }) => (result.until = performance.now() + (ok ? probe.holdsMs : FAILURE_HOLDS_MS)));
    return result.check;
  }

  #sandboxHasFailed(): boolean {
    return this.#indexes
      .status()
      .some(({ activity }) => activity.state === "failed" && activity.error === "sandbox_unavailable");
  }

  async #run(probe: Probe): Promise<ReadinessCheck> {
    const { name } = probe;
    const work = this.#underWay.get(probe) ?? probe.run().finally(() => this.#underWay.delete(probe));
    this.#underWay.set(probe, work);
    try {
      await within(work, { deadline: Date.now() + probe.patienceMs }, () => probe.late);
      if (this.#failing.delete(probe)) this.#log.info({ check: name }, "A part that was not ready works again");
      return { name, ok: true };
    } catch (thrown) {
      const { error, message: reason } = asFtiError(thrown);
      if (!this.#failing.has(probe) && error !== "shutting_down")
        this.#log.error({ check: name }, `Not ready: ${reason}`);
      this.#failing.add(probe);
      return { name, ok: false, error, reason };
    }
  }
}
