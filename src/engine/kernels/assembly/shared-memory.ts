/**
 * Access to the memory of the page cache. AssemblyScript knows only one memory, which is the thread's scratch memory, so
 * these are written in shared-memory.wat. The build links the two, and each call becomes one instruction.
 */

export declare function load8(address: usize): u32;
export declare function load32(address: usize): u32;
export declare function load64(address: usize): u64;
export declare function load128(address: usize): v128;
export declare function store8(address: usize, value: u32): void;
export declare function store32(address: usize, value: u32): void;
export declare function store64(address: usize, value: u64): void;
export declare function copyFromScratch(address: usize, source: usize, length: u32): void;

export declare function atomicLoad(address: usize): u32;
export declare function atomicStore(address: usize, value: u32): void;
/** These give the value that was there before. */
export declare function atomicAdd(address: usize, value: u32): u32;
export declare function atomicAnd(address: usize, value: u32): u32;
export declare function atomicOr(address: usize, value: u32): u32;
export declare function compareExchange(address: usize, expected: u32, value: u32): u32;
export declare function fence(): void;
