FROM node:24-bookworm-slim AS build
WORKDIR /opt/couch-fti
COPY . .
# `npm ci` also compiles src/ into dist/.
RUN npm ci --include=dev --no-audit --no-fund && npm prune --omit=dev --no-audit --no-fund

FROM node:24-bookworm-slim
COPY --from=build /opt/couch-fti/package.json /opt/couch-fti/LICENSE /opt/couch-fti/NOTICE /opt/couch-fti/
COPY --from=build /opt/couch-fti/node_modules /opt/couch-fti/node_modules
COPY --from=build /opt/couch-fti/dist /opt/couch-fti/dist
RUN ln -s /opt/couch-fti/dist/cli/main.js /usr/local/bin/couch-fti && install -d -o 1000 -g 1000 /var/lib/couch-fti

# A container listens on every address, so callers must show credentials that CouchDB accepts.
ENV COUCH_FTI_HOST=0.0.0.0 COUCH_FTI_AUTH=couchdb COUCH_FTI_DIR=/var/lib/couch-fti
# The base image's user `node`, as a number so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /var/lib/couch-fti
VOLUME /var/lib/couch-fti
EXPOSE 5985

HEALTHCHECK --interval=30s --timeout=5s --start-period=10s \
  CMD node -e "fetch(process.argv[1]).then((reply) => process.exit(reply.ok ? 0 : 1), () => process.exit(1))" \
  "http://127.0.0.1:${COUCH_FTI_PORT:-5985}${COUCH_FTI_PREFIX%/}/_up"

ENTRYPOINT ["couch-fti"]
CMD ["serve"]
