# Two replicas on one Valkey, behind a proxy at http://127.0.0.1:8080. See docs/operations.md.
#
#   printf 'WAKECAST_TOKEN=%s\nVALKEY_PASSWORD=%s\n' $(openssl rand -hex 24) $(openssl rand -hex 24) >.env
#   docker compose up --build

x-replica: &replica
  build: .
  environment:
    WAKECAST_STORE: redis://:${VALKEY_PASSWORD:?set it in .env}@valkey:6379
    WAKECAST_TOKEN: ${WAKECAST_TOKEN:?set it in .env}
    WAKECAST_READ_TOKEN: ${WAKECAST_READ_TOKEN:-}
  # No depends_on is needed: a replica waits for its store by itself.
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]

services:
  wakecast-1: *replica
  wakecast-2: *replica

  valkey:
    image: valkey/valkey:9-alpine
    # With one copy of the data, only a flush before each answer outlasts a power cut.
    command: >-
      valkey-server --requirepass "${VALKEY_PASSWORD:?set it in .env}"
      --appendonly yes --appendfsync always --maxmemory 2gb --maxmemory-policy noeviction
    volumes:
      - valkey:/data
    restart: unless-stopped

  proxy:
    image: haproxy:lts-alpine
    environment:
      LISTEN: 0.0.0.0:8080
      REPLICA_1: wakecast-1:8080
      REPLICA_2: wakecast-2:8080
    volumes:
      - ./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports:
      # Tokens travel in clear. Add TLS before you publish this beyond loopback.
      - 127.0.0.1:8080:8080
    depends_on: [wakecast-1, wakecast-2]
    restart: unless-stopped

volumes:
  valkey:
