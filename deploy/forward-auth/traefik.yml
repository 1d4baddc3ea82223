# Traefik 3 asks doorkeeper on port 6100 about each request, and sends the allowed ones to a backend on 3000.
# This is dynamic configuration, for the file provider. The gateway's settings are in doorkeeper.yml, in this folder.

http:
  routers:
    app:
      rule: PathPrefix(`/`)
      middlewares: [return-cookies, doorkeeper]
      service: app
    # The gateway's own routes, such as the sign-in page. /auth/verify is left out: only Traefik itself may call it.
    doorkeeper:
      rule: PathRegexp(`^/(token(/login|/session|s)?$|auth/|\.well-known/jwks\.json$)`) && !PathPrefix(`/auth/verify`)
      service: doorkeeper

  middlewares:
    return-cookies:
      headers:
        # The empty value removes Forwarded, in which a client could name any address.
        customRequestHeaders: { Sec-Return-Cookies: "1", Forwarded: "" }
    doorkeeper:
      forwardAuth:
        address: http://127.0.0.1:6100/auth/verify
        # With `true`, a client could forge the X-Forwarded-* headers, and have the gateway check a different request.
        trustForwardHeader: false
        # Keep all seven X-User headers, even those that you don't use: each entry stops a client from forging one.
        authResponseHeaders:
          - X-User-Id
          - X-User-Display-Name
          - X-User-Roles
          - X-User-Login
          - X-User-Email
          - X-User-Claims
          - X-User-Assertion
          # The browser's cookies without the gateway's own cookies, which must not reach the backend.
          - Cookie
        # Do not add addAuthCookiesToResponse, because Traefik would leave a response with a session cookie cacheable.
        # Sessions are still renewed, because the gateway remembers the new token.

  services:
    app:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
    doorkeeper:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:6100
