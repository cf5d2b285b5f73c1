import { MB } from "../util/units.ts";

export interface Limits {
  /** A larger file is not read. */
  maxBytes: number;
  /** Characters kept of one file's text. */
  maxTextLength: number;
  /** For reading one file: CPU time in a parser process, and time on the clock at Tika. */
  timeoutMs: number;
  /** What one parser process may use, beyond what it starts with. */
  memoryMB: number;
}

/** The limit that stopped a file, as it was then. Indexes store it, so the names of `Limits` must not change. */
export interface LimitReached {
  name: keyof Limits;
  value: number;
}

const SETTINGS: Record<keyof Limits, { setting: string; unit: number }> = {
  maxBytes: { setting: "attachment_max_mb", unit: MB },
  maxTextLength: { setting: "attachment_max_chars", unit: 1 },
  timeoutMs: { setting: "attachment_timeout", unit: 1 },
  memoryMB: { setting: "attachment_memory_mb", unit: 1 },
};

/** What a user can do about it, in the words of the settings. */
export function remedy({ name, value }: LimitReached): string {
  const { setting, unit } = SETTINGS[name];
  return `raise ${setting} from ${value / unit}`;
}

/** `reached` is as an index has stored it. */
export function isRaised(reached: { name: string; value: number }, limits: Limits): boolean {
  return limits[reached.name as keyof Limits] > reached.value;
}
