# The gateway's side of the examples in this folder: doorkeeper --config deploy/forward-auth/doorkeeper.yml

host: 127.0.0.1
trustedProxies: [127.0.0.1]

auth:
  admin: { maxAge: 15m, forwardedTokens: false }
  passwords: { refuseCommon: true }

# With no `upstream`, a route only says who may pass.
routes:
  - path: /
  - path: /public
    access: public
  - path: /admin
    roles: [admin]
