/** The header that explains a search which was answered, but probably not as its author meant. */
export const WARNING_HEADER = "couch-fti-warning";

/** Sentences with commas between them. In each, `%`, the comma and all that is not printable ASCII are percent-encoded. */
export function encodeWarnings(warnings: readonly string[]): string {
  return warnings.map((text) => text.toWellFormed().replace(/[^ -~]+|[%,]/g, encodeURIComponent)).join(", ");
}

export function decodeWarnings(header: string | null | undefined): string[] {
  return header ? header.split(/\s*,\s*/).map(decodeIfEscaped) : [];
}

function decodeIfEscaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
