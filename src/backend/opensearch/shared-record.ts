import { randomBytes } from "node:crypto";
import { FtiError, messageOf } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { StoredIndex } from "../backend.ts";
import { type IndexRecords, FORMAT, type IndexRecord, type VersionedRecord } from "./catalog.ts";
import { BLOCKED, isOpenSearchError } from "./cluster.ts";

const RENEWALS_PER_LEASE = 4;
const MOST_ATTEMPTS = 8;
const NO_SIZES = { documentCount: 0, rowCount: 0, deletedRowCount: 0, failureCount: 0, segmentCount: 0, diskBytes: 0 };

export function leaseLost(): FtiError {
  return new FtiError("conflict", "Another couch-fti is writing this index");
}

/**
 * One process's view of an index's record, and its hold on the lease. Every change is a compare-and-set, so clocks
 * decide only how soon a lease changes hands, never whose writes count.
 */
export class SharedRecord {
  readonly #identity: StoredIndex;
  readonly #catalog: IndexRecords;
  readonly #leaseMs: number;
  readonly #log: Log;
  readonly #holder = randomBytes(8).toString("hex");
  #current!: VersionedRecord;
  /** When the record was first seen as it is, by this process's own clock. */
  #changedAt = 0;
  readonly #mutex = new Semaphore();
  #renewal?: NodeJS.Timeout;
  #released = false;
  #blockedBy?: string;

  private constructor(identity: StoredIndex, catalog: IndexRecords, leaseMs: number, log: Log) {
    this.#identity = identity;
    this.#catalog = catalog;
    this.#leaseMs = leaseMs;
    this.#log = log;
  }

  /** Makes the index if there is none. */
  static async open(identity: StoredIndex, catalog: IndexRecords, leaseMs: number, log: Log): Promise<SharedRecord> {
    const shared = new SharedRecord(identity, catalog, leaseMs, log);
    await shared.reload();
    return shared;
  }

  /** As last read or written. */
  get value(): IndexRecord {
    return this.#current.record;
  }

  /** As far as this process knows. */
  get isHeld(): boolean {
    return this.value.lease?.holder === this.#holder;
  }

  /** Why the cluster takes no writes, if it refused the last one for that reason and the record has not changed since. */
  get blockedBy(): string | undefined {
    return this.#blockedBy;
  }

  reload(): Promise<void> {
    return this.#mutex.run(() => this.#read());
  }

  /** Takes the lease if it is free and the catalog can be written. With `epoch`, only if nobody has taken it since then. */
  claim(epoch?: number): Promise<boolean> {
    return this.#mutex.run(async () => {
      await this.#read();
      if (!this.isHeld && this.#isFree && (epoch ?? this.value.epoch) === this.value.epoch) {
        try {
          if (!(await this.#write({ epoch: this.value.epoch + 1, lease: this.#freshLease }))) await this.#read();
        } catch (thrown) {
          // A read-only index can still be searched, by a process that stands by.
          if (!isOpenSearchError(thrown, BLOCKED)) throw thrown;
        }
        if (this.isHeld) this.#log.debug({ epoch: this.value.epoch }, "Took the lease on an index");
      }
      if (this.#released) {
        this.#released = false;
        this.#scheduleRenewal();
      }
      return this.isHeld;
    });
  }

  /** A change that needs no lease. */
  update(change: (record: IndexRecord) => Partial<IndexRecord>): Promise<void> {
    return this.#mutex.run(async () => {
      for (let attempt = 1; !(await this.#write(change(this.value))); attempt++) {
        await this.#read();
        // The conflict may be with an earlier attempt of our own, whose reply was lost, so only repeated ones are a fault.
        if (attempt === MOST_ATTEMPTS)
          throw new FtiError("backend_unavailable", "OpenSearch keeps refusing an index's record");
      }
    });
  }

  /** Renews the lease too. It rejects if any other process has held the lease since `epoch` began. */
  updateAsHolder(epoch: number, change: (record: IndexRecord) => Partial<IndexRecord> = () => ({})): Promise<void> {
    return this.update((record) => {
      if (!this.isHeld || record.epoch !== epoch) throw leaseLost();
      return { ...change(record), lease: this.#freshLease };
    });
  }

  /** Puts an empty index in the place of the one with this uuid, if that is still there and `mayReplace` says so. */
  replace(uuid: string, mayReplace: () => boolean): Promise<void> {
    return this.#mutex.run(async () => {
      await this.#read();
      const old = this.value;
      if (old.uuid !== uuid || !mayReplace()) return;
      const empty = this.#emptyRecord();
      await this.#catalog.createIndex(empty);
      while (this.value.uuid === uuid && mayReplace()) {
        if (!(await this.#write({ ...empty, epoch: this.value.epoch, version: this.value.version + 1 })))
          await this.#read();
      }
      await this.#catalog.deleteIndex(this.value.uuid === empty.uuid ? old : empty);
    });
  }

  /** Frees the lease. If that fails, it runs out by itself. */
  release(): Promise<void> {
    return this.#mutex
      .run(async () => {
        this.#released = true;
        clearTimeout(this.#renewal);
        while (this.isHeld && !(await this.#write({ lease: undefined }))) {
          const found = await this.#catalog.read(this.#identity);
          if (!found) return;
          this.#remember(found);
        }
      })
      .catch(() => {});
  }

  get #isFree(): boolean {
    const { lease } = this.value;
    return !lease || Date.now() > lease.until || performance.now() - this.#changedAt > this.#leaseMs;
  }

  get #freshLease(): IndexRecord["lease"] {
    return { holder: this.#holder, until: Date.now() + this.#leaseMs };
  }

  async #read(): Promise<void> {
    let found = await this.#catalog.read(this.#identity);
    while (!found) {
      const empty = this.#emptyRecord();
      await this.#catalog.createIndex(empty);
      found = (await this.#catalog.write(empty)) ?? (await this.#catalog.read(this.#identity));
      if (found?.record.uuid !== empty.uuid) await this.#catalog.deleteIndex(empty);
    }
    this.#remember(found);
  }

  async #write(change: Partial<IndexRecord>): Promise<boolean> {
    try {
      const written = await this.#catalog.write({ ...this.value, ...change }, this.#current.precondition);
      if (written) this.#remember(written);
      return written !== undefined;
    } catch (thrown) {
      if (isOpenSearchError(thrown, BLOCKED)) {
        if (!this.#blockedBy) this.#log.warn({ reason: thrown.message }, "OpenSearch takes no writes for now");
        this.#blockedBy = thrown.message;
      }
      throw thrown;
    }
  }

  #remember(found: VersionedRecord): void {
    if (found.precondition.if_seq_no === this.#current?.precondition.if_seq_no && found.record.uuid === this.value.uuid)
      return;
    this.#current = found;
    this.#blockedBy = undefined;
    this.#changedAt = performance.now();
    this.#scheduleRenewal();
  }

  #scheduleRenewal(): void {
    clearTimeout(this.#renewal);
    if (!this.isHeld || this.#released) return;
    const renew = (): void => {
      this.updateAsHolder(this.value.epoch).catch((thrown) => {
        this.#log[this.isHeld ? "debug" : "warn"]({ reason: messageOf(thrown) }, "A lease could not be renewed");
        this.#scheduleRenewal();
      });
    };
    this.#renewal = setTimeout(renew, this.#leaseMs / RENEWALS_PER_LEASE).unref();
  }

  #emptyRecord(): IndexRecord {
    return {
      ...this.#identity,
      format: FORMAT,
      uuid: randomBytes(8).toString("hex"),
      shards: this.#catalog.shards,
      version: 0,
      checkpoint: null,
      modifiedAt: Date.now(),
      sizes: NO_SIZES,
      schema: [],
      boosted: [],
      hasLaterRows: false,
      epoch: 0,
    };
  }
}
