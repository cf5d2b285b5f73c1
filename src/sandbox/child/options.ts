/** Checks that every `OptionReader` needs. Each throws a `Rejection`. */
import { LIMITS } from "../limits.ts";
import { Rejection, shown } from "./rejection.ts";

/** Looks `value` up in `table`, in any letter case. */
export function choice<Table extends object>(option: string, value: unknown, table: Table): Table[keyof Table] {
  const key = typeof value === "object" ? "" : String(value).toLowerCase();
  if (Object.hasOwn(table, key)) return table[key as keyof Table];
  const known = Object.keys(table).join(", ");
  throw new Rejection("bad_option", `The option ${option} is ${shown(value)}; it must be one of: ${known}`);
}

export function fieldName(value: unknown): string {
  if (typeof value === "object") throw new Rejection("bad_option", `${shown(value)} cannot be a field's name`);
  const name = String(value);
  if (name.length <= LIMITS.nameLength) return name.toWellFormed();
  throw new Rejection("limit_exceeded", `The field name ${shown(name)} is over ${LIMITS.nameLength} characters long`);
}
