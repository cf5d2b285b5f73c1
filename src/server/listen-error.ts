/** A port that cannot be listened on. Its message is one line, and names the setting to change. */
export class ListenError extends Error {}
