# The gateway's settings for the examples in this folder. Run: doorkeeper --config deploy/forward-auth/doorkeeper.yml

host: 127.0.0.1
trustedProxies: [127.0.0.1]

auth:
  admin: { maxAge: 15m, forwardedTokens: false }
  passwords: { refuseCommon: true }

# These routes have no `upstream`. They only decide who is allowed through, and your proxy forwards the request.
routes:
  - path: /
  - path: /public
    access: public
  - path: /admin
    roles: [admin]
