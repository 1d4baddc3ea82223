# Envoy on port 8080 asks doorkeeper on 6100 about each request, and sends the allowed ones to a backend on 3000.
# Run: envoy --config-path envoy.yml. The gateway's settings are in doorkeeper.yml, in this folder.

static_resources:
  listeners:
    - address:
        socket_address: { address: 0.0.0.0, port_value: 8080 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: app
                upgrade_configs: [{ upgrade_type: websocket }]

                # The gateway trusts what Envoy says about the client. Remove what the client says about itself, and
                # have Envoy set X-Forwarded-For and X-Forwarded-Proto from the connection.
                use_remote_address: true
                early_header_mutation_extensions:
                  - name: envoy.http.early_header_mutation.header_mutation
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.http.early_header_mutation.header_mutation.v3.HeaderMutation
                      mutations:
                        - remove: forwarded
                        - remove: x-forwarded-for
                        - remove: x-forwarded-host
                        - remove: x-real-ip

                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      # Send every header as it came. The gateway cannot refuse a forged header that it does not see.
                      allowed_headers:
                        patterns: [{ safe_regex: { regex: ".*" } }]
                      encode_raw_headers: true
                      # Without this, an outage of the gateway or of its store would look like a 403.
                      status_on_error: { code: ServiceUnavailable }
                      # Pick the route again after the gateway has answered, for the `renewed` route below.
                      clear_route_cache: true
                      http_service:
                        server_uri: { uri: "http://doorkeeper", cluster: doorkeeper, timeout: 10s }
                        path_prefix: /auth/verify/envoy
                        authorization_request:
                          headers_to_add: [{ key: sec-return-cookies, value: "1" }]
                        authorization_response:
                          # Keep all seven X-User headers, even those that you don't use: each entry stops a client
                          # from forging one.
                          allowed_upstream_headers:
                            patterns:
                              - exact: x-user-id
                              - exact: x-user-display-name
                              - exact: x-user-roles
                              - exact: x-user-login
                              - exact: x-user-email
                              - exact: x-user-claims
                              - exact: x-user-assertion
                              # The browser's cookies without the gateway's own, which must not reach the backend.
                              - exact: cookie
                          # Pass a renewed cookie on to the browser, and note that there is one.
                          allowed_client_headers_on_success:
                            patterns: [{ exact: set-cookie }]
                          dynamic_metadata_from_headers:
                            patterns: [{ exact: set-cookie }]
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                route_config:
                  virtual_hosts:
                    - name: app
                      domains: ["*"]
                      routes:
                        # Only Envoy itself may call the forward-auth endpoints, so hide them from clients.
                        - match: { prefix: /auth/verify }
                          direct_response: { status: 404 }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true

                        # The gateway's own routes, such as the sign-in page, go straight to the gateway.
                        - match:
                            safe_regex: { regex: '/(token(/login|/session|s)?|auth/.*|\.well-known/jwks\.json)' }
                          route: { cluster: doorkeeper }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true

                        # A response that renews a browser's cookie must stay out of caches.
                        - name: renewed
                          match:
                            prefix: /
                            dynamic_metadata:
                              - filter: envoy.filters.http.ext_authz
                                path: [{ key: set-cookie }]
                                value: { present_match: true }
                          route: { cluster: app, timeout: 0s }
                          response_headers_to_add:
                            - header: { key: cache-control, value: no-store }

                        # Envoy's default timeout would end every download and stream after 15 seconds.
                        - match: { prefix: / }
                          route: { cluster: app, timeout: 0s }

  clusters:
    - name: doorkeeper
      load_assignment:
        cluster_name: doorkeeper
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 6100 }
    - name: app
      load_assignment:
        cluster_name: app
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 3000 }
