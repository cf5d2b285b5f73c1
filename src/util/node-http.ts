/** For code that loads at start-up. An `import` of node:http reads every export, and so loads undici: 25 ms and 4 MB. */
export const http = process.getBuiltinModule("node:http");
