# Both gateways read this file, and reload it when it changes. The URL of Redis is set in compose.yml.

tokenStore: redis
redis: { namespace: doorkeeper }
log: { pretty: false }

auth:
  admin: { maxAge: 15m, forwardedTokens: false }
  passwords: { refuseCommon: true }

routes:
  - { upstream: "http://backend:80" }
  - { path: /admin, roles: [admin], upstream: "http://backend:80" }
