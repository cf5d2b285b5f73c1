/** Settings of Node itself that make the command start sooner and stay smaller. Nothing depends on them to be right. */
import module from "node:module";

/** By then a server has loaded what its first searches need. */
const FLUSH_AFTER_MS = 1000;

const SERVER_FLAGS = [
  // A request's objects and a page's buffers die at once, but are freed only when a heap is swept.
  "--max-semi-space-size=4",
  "--no-allocation-site-pretenuring",
  "--heap-growing-percent=50",
  // On a busy machine, a sweep that waits for helper threads takes many times as long.
  "--single-threaded-gc",
  // No search object may be alive at a sweep, and forgetting their shapes would throw the compiled code away.
  "--retain-maps-for-n-gc=100",
];
/** Without these, glibc keeps large freed buffers, and an arena for every thread. */
const SERVER_ENVIRONMENT = { MALLOC_ARENA_MAX: "2", MALLOC_MMAP_THRESHOLD_: "131072" };

/**
 * Starts this same process again with settings that can only be given at launch; its id and its streams stay. It does
 * nothing where Node cannot do that, or where whoever launched it gave flags of their own or a channel that would close.
 */
export function relaunchLean(): void {
  const { execPath, execArgv, argv, env, platform } = process;
  const isOursToTune = execArgv.length === 0 && !env.NODE_OPTIONS && !process.send;
  if (!isOursToTune || platform === "win32") return;
  process.execve?.(execPath, [execPath, ...SERVER_FLAGS, ...argv.slice(1)], { ...SERVER_ENVIRONMENT, ...env });
}

/** Keeps compiled code on disk between runs. To be called before the rest of the program is imported. */
export function cacheCompiledCode(): void {
  const { directory } = module.enableCompileCache();
  // Threads and children find the cache through the environment.
  if (directory) process.env.NODE_COMPILE_CACHE ??= directory;
  // Node writes the cache at exit, which a server that is killed never reaches.
  setTimeout(() => module.flushCompileCache(), FLUSH_AFTER_MS).unref();
}
