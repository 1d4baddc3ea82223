# One public gateway, with a certificate from Let's Encrypt, and a sample backend. docs/deploy.md has the commands.
name: doorkeeper-public

services:
  gateway:
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    command:
      - serve
      - --domain=${DOMAIN:?}
      - --email=${EMAIL:?}
      # This accepts the terms at https://letsencrypt.org/repository/
      - --accept-terms
      - --upstream=http://backend:80
    ports: ["80:80", "443:443"]
    # The gateway is not root, and has no capabilities.
    sysctls: { net.ipv4.ip_unprivileged_port_start: 0 }
    # The volume holds the certificate. Without it, each new container would order another.
    volumes: [state:/var/lib/doorkeeper]
    networks: [front, backends]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # This must be longer than `limits.drainTimeout`, to allow a graceful shutdown.
    stop_grace_period: 30s
    restart: unless-stopped

  # This sample backend echoes the request that it receives. Replace it with your own service.
  backend:
    image: traefik/whoami:v1.10
    networks: [backends]
    restart: unless-stopped

networks:
  front: {}
  backends: { internal: true }

volumes:
  state: {}
