/** What the kernels ask of JavaScript; `../runtime.ts` supplies it. Any call may throw, which unwinds the kernel. */

/** Reads one page of a file to `into`, and checks it. */
export declare function loadPage(file: f64, page: u32, into: usize): void;

/** Charges the search for work, in the units of `Budget`. */
export declare function charge(work: f64): void;

/** Makes the scratch memory at least this long. */
export declare function growScratch(bytes: f64): void;
