# Traefik 3 asks doorkeeper on port 6100 about each request, and sends the allowed ones to a backend on 3000.
# This is dynamic configuration, for the file provider. doorkeeper.yml, beside it, has the gateway's side.

http:
  routers:
    app:
      rule: PathPrefix(`/`)
      middlewares: [return-cookies, doorkeeper]
      service: app
    # Signing in. Only Traefik itself may ask /auth/verify.
    doorkeeper:
      rule: PathRegexp(`^/(token(/login|/session|s)?$|auth/|\.well-known/jwks\.json$)`) && !PathPrefix(`/auth/verify`)
      service: doorkeeper

  middlewares:
    return-cookies:
      headers:
        customRequestHeaders: { Sec-Return-Cookies: "1" }
    doorkeeper:
      forwardAuth:
        address: http://127.0.0.1:6100/auth/verify
        # With `true`, a client could say which request the gateway is to judge.
        trustForwardHeader: false
        # Keep all seven, also those you don't read: each entry is what removes a client's own version.
        authResponseHeaders:
          - X-User-Id
          - X-User-Display-Name
          - X-User-Roles
          - X-User-Login
          - X-User-Email
          - X-User-Claims
          - X-User-Assertion
          # The browser's cookies without the gateway's own, which the backend must not hold.
          - Cookie
        # There is no addAuthCookiesToResponse, since Traefik would leave such a response cacheable. Sessions are
        # renewed all the same: the gateway remembers the new token.

  services:
    app:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
    doorkeeper:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:6100
