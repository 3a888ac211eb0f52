# Any image with Node 24 and npm will do.
ARG BASE_IMAGE=node:24-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
# No install script is needed: lmdb and esbuild ship their binaries as packages.
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build

FROM ${BASE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="wakecast" \
      org.opencontainers.image.description="Predicts when each Linux CPU will next be woken" \
      org.opencontainers.image.licenses="MIT"
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json openapi.yaml LICENSE ./
COPY recordings recordings
RUN chmod +x dist/cli/main.js \
 && ln -s /app/dist/cli/main.js /usr/local/bin/wakecast \
 && install -d -o 1000 -g 1000 /data

# A published port needs more than loopback, so the service starts only with WAKECAST_TOKEN or
# WAKECAST_NO_AUTH set.
ENV NODE_ENV=production \
    WAKECAST_BIND=0.0.0.0 \
    WAKECAST_PORT=8080 \
    WAKECAST_STORE=/data
# The user `node`, by number, which Kubernetes needs to verify `runAsNonRoot`.
USER 1000:1000
VOLUME /data
EXPOSE 8080

# Liveness, not readiness: restarting the service does not bring a store back.
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.WAKECAST_PORT}/healthz`).then((r) => process.exit(r.ok ? 0 : 1))"]

ENTRYPOINT ["wakecast"]
CMD ["serve"]
