import { posix } from "node:path";
import { FtiError } from "../../../src/model/errors.ts";

const FOLDER = Symbol("folder");
const NEEDS_ROOM = new Set(["createFile", "append", "writeFile", "makeFolder"]);

function newFile() {
  // `isSpoilt`: a sync failed, and as on Linux the bytes will not reach the disk however often it is repeated.
  return { bytes: Buffer.alloc(0), syncedLength: 0, isSpoilt: false };
}

/**
 * A `Store` in memory that keeps only what POSIX promises, and fails on request at call number `fault.at`:
 * - `error`: that call fails, perhaps after it has taken effect.
 * - `full`: from then on whatever needs room fails, until `fault` is cleared.
 * - `stop`: that call and all later ones fail, as if the machine had stopped.
 */
export class HostileStore {
  calls = 0;
  fault;
  faultsThrown = 0;
  openFiles = 0;
  #random;
  #entries;
  #syncedEntries;
  /** Changes of names that are not synced. Each is a list of [path, entry] that takes effect whole, or not at all. */
  #unsynced = [];

  constructor(random, entries = new Map()) {
    this.#random = random;
    this.#entries = entries;
    this.#syncedEntries = new Map(entries);
  }

  get filePaths() {
    return [...this.#entries].filter(([, entry]) => entry !== FOLDER).map(([path]) => path);
  }

  get hasUnsyncedNames() {
    return this.#unsynced.length > 0;
  }

  /** What a restart finds after a power cut: any of the unsynced changes of names, and unsynced bytes cut or torn. */
  afterPowerCut() {
    const entries = new Map(this.#syncedEntries);
    for (const change of this.#unsynced) if (this.#random.chance(0.5)) applyChange(entries, change);
    const isReachable = (path) => path === "." || (entries.has(path) && isReachable(posix.dirname(path)));
    const survivors = [...entries].filter(([path]) => isReachable(path));
    const torn = survivors.map(([path, entry]) => [path, entry === FOLDER ? FOLDER : this.#tear(entry)]);
    return new HostileStore(this.#random, new Map(torn));
  }

  /** What a restart finds after the process alone has died: everything, and no more of it synced than before. */
  afterKill() {
    const store = new HostileStore(this.#random, new Map(this.#entries));
    store.#syncedEntries = new Map(this.#syncedEntries);
    store.#unsynced = [...this.#unsynced];
    return store;
  }

  openFile(path) {
    const find = () => {
      if (!this.#entries.has(path)) throw new FtiError("index_corrupt", `${path} is missing`, { path });
      return this.#entries.get(path).bytes;
    };
    const size = this.#call("openFile", () => find().length);
    this.openFiles++;
    return {
      name: path,
      size,
      read: (into, position) => this.#call("read", () => find().copy(into, 0, position, position + into.length)),
      close: () => this.openFiles--,
    };
  }

  createFile(path) {
    const file = this.#call("createFile", () => this.#create(path));
    this.openFiles++;
    return {
      append: (bytes) => this.#call("append", () => (file.bytes = Buffer.concat([file.bytes, bytes]))),
      close: () => {
        this.openFiles--;
        this.#call("close", () => {});
      },
    };
  }

  readFile(path) {
    return this.#later("readFile", () => this.#entries.get(path)?.bytes);
  }

  /** Like a real one, it cuts an existing file to nothing first. */
  writeFile(path, bytes) {
    return this.#later("writeFile", () => {
      Object.assign(this.#entries.get(path) ?? this.#create(path), newFile(), { bytes: Buffer.from(bytes) });
    });
  }

  async syncFile(path) {
    const file = this.#entries.get(path);
    try {
      await this.#later("syncFile", () => {});
    } catch (thrown) {
      file.isSpoilt = this.fault.kind === "error";
      throw thrown;
    }
    if (!file.isSpoilt) file.syncedLength = file.bytes.length;
  }

  rename(from, to) {
    return this.#later("rename", () => this.#change([from, undefined], [to, this.#entries.get(from)]));
  }

  removeFile(path) {
    return this.#later("removeFile", () => this.#change([path, undefined]));
  }

  makeFolder(path) {
    return this.#later("makeFolder", () => {
      for (let at = path; at !== "." && !this.#entries.has(at); at = posix.dirname(at)) this.#change([at, FOLDER]);
    });
  }

  listFolder(path) {
    return this.#later("listFolder", () => this.#namesIn(path));
  }

  syncFolder(path) {
    return this.#later("syncFolder", () => {
      const isHere = ([[changed]]) => posix.dirname(changed) === path;
      for (const change of this.#unsynced.filter(isHere)) applyChange(this.#syncedEntries, change);
      this.#unsynced = this.#unsynced.filter((change) => !isHere(change));
    });
  }

  removeFolder(path) {
    return this.#later("removeFolder", () => this.#namesIn(path).length === 0 && this.#change([path, undefined]));
  }

  #namesIn(folder) {
    return [...this.#entries.keys()]
      .filter((path) => posix.dirname(path) === folder)
      .map((path) => posix.basename(path));
  }

  #create(path) {
    if (!this.#entries.has(posix.dirname(path))) throw new FtiError("storage_failed", `No folder for ${path}`);
    const file = newFile();
    this.#change([path, file]);
    return file;
  }

  #change(...change) {
    applyChange(this.#entries, change);
    this.#unsynced.push(change);
  }

  #tear({ bytes, syncedLength }) {
    const left = Buffer.from(
      bytes.subarray(0, this.#random.pick([bytes.length, this.#random.int(syncedLength, bytes.length)])),
    );
    if (this.#random.chance(0.7)) left.fill(0, syncedLength, this.#random.int(syncedLength, left.length));
    return { bytes: left, syncedLength: left.length, isSpoilt: false };
  }

  async #later(name, effect) {
    await new Promise(setImmediate);
    return this.#call(name, effect);
  }

  #call(name, effect) {
    const { kind, at } = this.fault ?? {};
    const number = this.calls++;
    const fails = kind === "error" ? number === at : number >= at && (kind === "stop" || NEEDS_ROOM.has(name));
    if (!fails) return effect();
    if (kind === "error" && this.#random.chance(0.5)) effect();
    this.faultsThrown++;
    throw new FtiError("storage_failed", `${name} failed: ${kind}`);
  }
}

function applyChange(entries, change) {
  for (const [path, entry] of change) {
    if (entry) entries.set(path, entry);
    else entries.delete(path);
  }
}
