/** What the package exports: the server as a function, and types for authors of clients. */

export { type CouchOptions, type Server, type ServerOptions, startServer } from "./server/start-server.ts";
export type {
  ClouseauIndex,
  DesignDocument,
  FieldDeclaration,
  FieldsIndex,
  FulltextIndex,
  NouveauIndex,
} from "./model/design-document.ts";
export type {
  AnalyzeReply,
  ErrorReply,
  FailuresReply,
  InfoReply,
  RewriteReply,
  SearchReply,
  SearchRow,
  StatusReply,
  SuggestReply,
} from "./model/replies.ts";
