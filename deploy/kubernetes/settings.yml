# Running gateways pick up a change of routes, once the kubelet has brought it to their pods.
apiVersion: v1
kind: ConfigMap
metadata:
  name: doorkeeper
data:
  default.yml: |
    publicUrl: https://app.example.com
    # The addresses of your ingress controller's pods. Until then, all clients share its address.
    trustedProxies: []
    ops: { host: 0.0.0.0, port: 9100 }
    # `auto` would start one for each of the node's cores.
    workers: 2
    log: { pretty: false }
    tokenStore: postgres
    keyFile: { private: /etc/doorkeeper-keys/private.pem, public: /etc/doorkeeper-keys/public.pem }
    auth:
      admin: { maxAge: 15m, forwardedTokens: false }
      passwords: { refuseCommon: true }
    routes:
      - upstream: http://backend:80
