# Install this file in /etc/doorkeeper. Relative paths are resolved from /var/lib/doorkeeper.

port: 6100
ops: { port: 9100 }
log: { pretty: false }

auth:
  admin: { maxAge: 15m, forwardedTokens: false }
  passwords: { refuseCommon: true }

routes:
  - upstream: http://127.0.0.1:3000
