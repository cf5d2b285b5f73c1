/**
 * The cache of pages that threads share. It has no lock that a reader takes, so a thread may be stopped at any moment.
 *
 *     clock hand, first free word | taken bit × frames | referenced byte × frames | header × frames | buckets | frames
 *     header = file key u64, page u32, version u32
 *     bucket = frame number u32 × 4
 *
 * A frame's version is odd while a thread fills it. A reader notes the version, copies what it needs out of the frame, and
 * then checks that the header names its page and that the version is even and unchanged; if not, it reads the file. The
 * buckets are only hints at which frame to look in, so a race on them costs at most a miss.
 */
import * as shared from "./shared-memory";

export const PAGE_BITS = 12;
export const PAGE = 1 << PAGE_BITS;
export const NO_FRAME = -1;

const HAND: usize = 0;
const FIRST_FREE: usize = 4;
const TAKEN: usize = 64;
/** An upper bound on all that is kept for a frame beside its page. */
const FRAME_OVERHEAD = 82;
const WAYS = 4;

let frameCount: u32 = 0;
let referenced: usize = 0;
let headers: usize = 0;
let buckets: usize = 0;
let bucketMask: u32 = 0;
let frames: usize = 0;
let reordersLoads = true;

/** Every thread works the same layout out from the size of the memory, which starts as all zeros. */
export function attachCache(memoryBytes: f64, processorReordersLoads: bool): void {
  frameCount = <u32>((memoryBytes - 2 * PAGE) / (PAGE + FRAME_OVERHEAD));
  referenced = TAKEN + (((frameCount + 31) >> 5) << 2);
  headers = (referenced + frameCount + 63) & ~63;
  buckets = headers + frameCount * 16;
  bucketMask = (<u32>-1) >> clz(2 * frameCount - 1);
  frames = (buckets + (bucketMask + 1) * WAYS * 4 + PAGE - 1) & ~(PAGE - 1);
  reordersLoads = processorReordersLoads;
}

function headerOf(frame: i32): usize {
  return headers + (frame << 4);
}

function holds(frame: i32, key: u64, page: u32): bool {
  return shared.load64(headerOf(frame)) === key && shared.load32(headerOf(frame) + 8) === page;
}

/** A file's pages have neighbouring buckets, from a start that its key gives. */
function bucketOf(key: u64, page: u32): usize {
  return buckets + (((<u32>key + page) & bucketMask) << 4);
}

/** The frame that seems to hold the page, or NO_FRAME. */
export function findFrame(key: u64, page: u32): i32 {
  const bucket = bucketOf(key, page);
  for (let way = 0; way < WAYS; way++) {
    const frame = <i32>shared.load32(bucket + (way << 2));
    if (!holds(frame, key, page)) continue;
    // Writing only when it changes keeps the byte in every core's cache.
    if (shared.load8(referenced + frame) === 0) shared.store8(referenced + frame, 1);
    return frame;
  }
  return NO_FRAME;
}

export function addressOf(frame: i32): usize {
  return frames + ((<usize>frame) << PAGE_BITS);
}

export function versionOf(frame: i32): u32 {
  return shared.atomicLoad(headerOf(frame) + 12);
}

/** Whether all that was read from the frame since `versionOf` gave `version` belongs to this page. */
export function wasIntact(frame: i32, version: u32, key: u64, page: u32): bool {
  const isPage = holds(frame, key, page);
  if (reordersLoads) shared.fence();
  return isPage && (version & 1) === 0 && versionOf(frame) === version;
}

/** Copies a page in from scratch memory, unless another thread is filling the frame that it would get. */
export function admit(key: u64, page: u32, source: usize): void {
  let frame = takeFreeFrame();
  if (frame === NO_FRAME) frame = chooseVictim();
  if (!replace(frame, key, page, source)) return;
  const bucket = bucketOf(key, page);
  shared.store32(bucket + (wayFor(bucket, frame) << 2), frame);
}

/** Frees the frames of a file's pages, which are then filled before any that were never used. */
export function forgetPages(file: f64, pageCount: u32): void {
  const key = reinterpret<u64>(file);
  for (let page: u32 = 0; page < pageCount; page++) {
    const frame = findFrame(key, page);
    if (frame === NO_FRAME || !replace(frame, 0, 0, 0)) continue;
    shared.atomicAnd(TAKEN + ((frame >> 5) << 2), ~(1 << frame));
  }
  shared.atomicStore(FIRST_FREE, 0);
}

export function cachedPageCount(): i32 {
  let count = 0;
  for (let frame: u32 = 0; frame < frameCount; frame++) if (shared.load64(headerOf(frame)) !== 0) count++;
  return count;
}

/**
 * V8 stops a terminated thread only where a loop or a function begins, and there is neither while the version is odd. If
 * one did stop there, that frame would go unused from then on, and nothing worse.
 */
function replace(frame: i32, key: u64, page: u32, source: usize): bool {
  const header = headerOf(frame);
  const version = versionOf(frame) & ~1;
  if (shared.compareExchange(header + 12, version, version + 1) !== version) return false;
  shared.fence();
  shared.store64(header, key);
  shared.store32(header + 8, page);
  shared.store8(referenced + frame, 0);
  if (source !== 0) shared.copyFromScratch(addressOf(frame), source, PAGE);
  shared.atomicStore(header + 12, version + 2);
  return true;
}

/** The lowest comes first, so that memory which is not needed is never touched, and so takes no room. */
function takeFreeFrame(): i32 {
  for (let word = shared.atomicLoad(FIRST_FREE); word << 5 < frameCount; word++) {
    for (let taken = shared.atomicLoad(TAKEN + (word << 2)); taken !== ~0;) {
      const frame = (word << 5) + ctz(~taken);
      if (frame >= frameCount) return NO_FRAME;
      taken = shared.atomicOr(TAKEN + (word << 2), 1 << frame);
      if ((taken & (1 << frame)) === 0) return frame;
    }
    shared.compareExchange(FIRST_FREE, word, word + 1);
  }
  return NO_FRAME;
}

/** The clock: a page that was read since the hand last passed is spared once. */
function chooseVictim(): i32 {
  let frame = 0;
  for (let passed: u32 = 0; passed <= frameCount; passed++) {
    frame = shared.atomicAdd(HAND, 1) % frameCount;
    if (shared.load8(referenced + frame) === 0) break;
    shared.store8(referenced + frame, 0);
  }
  return frame;
}

/** A way whose hint is out of date, or else any. */
function wayFor(bucket: usize, frame: i32): i32 {
  for (let way = 0; way < WAYS; way++) {
    const hinted = <i32>shared.load32(bucket + (way << 2));
    const key = shared.load64(headerOf(hinted));
    if (hinted === frame || key === 0 || bucketOf(key, shared.load32(headerOf(hinted) + 8)) !== bucket) return way;
  }
  return frame % WAYS;
}
