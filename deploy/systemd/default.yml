# Install this file in /etc/doorkeeper. Relative paths are resolved from /var/lib/doorkeeper.

host: "::"
port: 80
publicUrl: https://app.example.com

# Certificates are ordered and renewed for the hosts of publicUrl and of the routes.
tls:
  port: 443
  redirect: true
  acme:
    email: me@example.com
    # The gateway does not start until you accept the terms at https://letsencrypt.org/repository/
    acceptTerms: false

keyFile: { store: keys/store.key }
ops: { port: 9100 }
log: { pretty: false }

auth:
  # To use the admin console, give it a host of its own. docs/console.md says why and how.
  admin: { maxAge: 15m, forwardedTokens: false, console: false }
  passwords: { refuseCommon: true }

routes:
  - upstream: http://127.0.0.1:3000
