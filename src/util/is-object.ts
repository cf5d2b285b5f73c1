/** Whether a parsed JSON value is an object, and so neither an array nor null. */
export function isObject<Value = unknown>(value: unknown): value is Record<string, Value> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
