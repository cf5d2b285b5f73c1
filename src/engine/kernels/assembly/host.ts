/** What the kernels ask of JavaScript; `../runtime.ts` supplies it. Either call may throw, which unwinds the kernel. */

/** Reads one page of a file to `into`, and checks it. */
export declare function loadPage(file: f64, page: u32, into: usize): void;

/** Makes the scratch memory at least this long. */
export declare function growScratch(bytes: f64): void;
