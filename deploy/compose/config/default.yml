# Both gateways read this, and pick up changes. compose.yml says where Redis is.

tokenStore: redis
redis: { namespace: doorkeeper }
log: { pretty: false }

auth:
  admin: { maxAge: 15m, forwardedTokens: false }
  passwords: { refuseCommon: true }

routes:
  - { upstream: "http://backend:80" }
  - { path: /admin, roles: [admin], upstream: "http://backend:80" }
