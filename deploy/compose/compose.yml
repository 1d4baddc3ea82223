# Two gateways, their Redis and a sample backend. docs/deploy.md has the commands.
name: doorkeeper

x-gateway: &gateway
  build: { context: ../.., dockerfile: deploy/Dockerfile }
  environment:
    DOORKEEPER__REDIS__CLIENT__URL: redis://redis:6379
  volumes:
    # Mount the whole folder. With a single file mounted, the container would not notice when an editor replaces it.
    - ./config:/etc/doorkeeper:ro
    - keys:/var/lib/doorkeeper
  # --config is in `entrypoint` and not in `command`, so that it also applies to `docker compose run`.
  entrypoint: [/usr/local/bin/doorkeeper, --config, /etc/doorkeeper]
  networks: [front, store, backends]
  depends_on:
    redis: { condition: service_healthy }
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # This must be longer than `limits.drainTimeout`, to allow a graceful shutdown.
  stop_grace_period: 30s
  restart: unless-stopped

services:
  gateway-1:
    <<: *gateway
    ports: ["127.0.0.1:6100:6100"]

  gateway-2:
    <<: *gateway
    ports: ["127.0.0.1:6101:6100"]

  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes: [redis:/data]
    networks: [store]
    healthcheck: { test: [CMD, redis-cli, ping], interval: 2s }
    restart: unless-stopped

  # This sample backend echoes the request that it receives. Replace it with your own service.
  backend:
    image: traefik/whoami:v1.10
    networks: [backends]
    restart: unless-stopped

# Redis and the backend publish no port, and cannot reach each other.
networks:
  front: {}
  store: { internal: true }
  backends: { internal: true }

volumes:
  keys: {}
  redis: {}
