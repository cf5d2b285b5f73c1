import { readFileSync } from "node:fs";
import { ConfigError } from "../config/error.ts";
import { messageOf } from "../model/errors.ts";

/** The file that a setting names, if it names one. */
export function readPem(setting: string, file: string | undefined): Buffer | undefined {
  if (file === undefined) return undefined;
  let pem: Buffer;
  try {
    pem = readFileSync(file);
  } catch (thrown) {
    throw new ConfigError(`${setting} cannot be read: ${messageOf(thrown)}`);
  }
  if (!pem.includes("-----BEGIN ")) throw new ConfigError(`${setting} must be a PEM file`);
  return pem;
}
