/** Puts the indexes in OpenSearch. Loaded only when `opensearch_url` is set. */
import { createOpenSearchBackend, type OpenSearchOptions } from "../backend/opensearch/backend.ts";
import type { Backend } from "../backend/backend.ts";
import { ConfigError } from "../config/error.ts";
import type { Settings } from "../config/settings.ts";
import { withCredentials } from "../config/values.ts";
import type { Log } from "../model/log.ts";
import { readPem } from "./pem.ts";

export function openSearchBackendOf(settings: Settings, log: Log): Backend {
  return createOpenSearchBackend(openSearchOptionsOf(settings, log));
}

export function openSearchOptionsOf(settings: Settings, log: Log): OpenSearchOptions {
  const { opensearch_url: urls = [], opensearch_username: username, opensearch_password: password } = settings;
  const [ca, cert, key] = (["opensearch_tls_ca", "opensearch_tls_cert", "opensearch_tls_key"] as const).map((name) =>
    readPem(name, settings[name]),
  );
  if (!cert !== !key) throw new ConfigError("opensearch_tls_cert and opensearch_tls_key go together");
  return {
    log,
    urls: urls.map((url) => withCredentials(url, username, password)),
    tls: { ca, cert, key },
    prefix: settings.opensearch_prefix,
    shards: settings.opensearch_shards,
    replicas: settings.opensearch_replicas,
    leaseMs: settings.opensearch_lease,
    timeoutMs: settings.opensearch_timeout,
  };
}
