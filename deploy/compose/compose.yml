# Two gateways, their Redis and a sample backend. docs/deploy.md has the commands.
name: doorkeeper

x-gateway: &gateway
  build: { context: ../.., dockerfile: deploy/Dockerfile }
  environment:
    DOORKEEPER__REDIS__CLIENT__URL: redis://redis:6379
  volumes:
    # A folder, since a container would not see a single file that an editor replaces.
    - ./config:/etc/doorkeeper:ro
    - keys:/var/lib/doorkeeper
  # Here and not in `command`, so that it also holds for `docker compose run`.
  entrypoint: [/usr/local/bin/doorkeeper, --config, /etc/doorkeeper]
  networks: [front, store, backends]
  depends_on:
    redis: { condition: service_healthy }
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than `limits.drainTimeout`.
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

  # It shows the request that it got. Put your own service in its place.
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
