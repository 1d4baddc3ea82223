# These settings override default.yml when DOORKEEPER_ENV or NODE_ENV is `production`.

host: 0.0.0.0

log:
  pretty: false

auth:
  admin: { maxAge: 15m, forwardedTokens: false }
  passwords: { refuseCommon: true }
