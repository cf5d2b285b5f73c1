import { MB } from "../util/units.ts";
import type { AttachmentFailure } from "./extraction.ts";
import type { ExtractorOptions } from "./extractor.ts";

export type Limits = Pick<ExtractorOptions, "maxBytes" | "maxTextLength" | "timeoutMs" | "memoryMB">;

export const LIMIT_FAILURES = [
  "attachment_too_large",
  "attachment_too_slow",
  "attachment_truncated",
] as const satisfies AttachmentFailure[];

const SETTINGS: Record<keyof Limits, { name: string; unit: number }> = {
  maxBytes: { name: "attachment_max_mb", unit: MB },
  maxTextLength: { name: "attachment_max_chars", unit: 1 },
  timeoutMs: { name: "attachment_timeout", unit: 1 },
  memoryMB: { name: "attachment_memory_mb", unit: 1 },
};

/** Ends the reason for a failure on a limit. An index keeps the reason, and with it the limit that was in force. */
export function remedy(limit: keyof Limits, value: number): string {
  const { name, unit } = SETTINGS[limit];
  return `raise ${name} from ${value / unit}`;
}

/** Whether `reason` ends in a `remedy` that has since been applied. */
export function isRemedied(reason: string, limits: Limits): boolean {
  const [, setting, value] = /raise (\w+) from (\S+?)\.?$/.exec(reason) ?? [];
  return Object.entries(SETTINGS).some(
    ([limit, { name, unit }]) => name === setting && limits[limit as keyof Limits] / unit > Number(value),
  );
}
