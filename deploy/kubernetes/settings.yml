# Running gateways reload changed routes as soon as the kubelet has updated this ConfigMap in their pods.
apiVersion: v1
kind: ConfigMap
metadata:
  name: doorkeeper
data:
  default.yml: |
    publicUrl: https://app.example.com
    # List the addresses of your ingress controller's pods. Until you do, all clients appear to have its IP address.
    trustedProxies: []
    ops: { host: 0.0.0.0, port: 9100 }
    # `auto` would start one worker for each of the node's cores.
    workers: 2
    log: { pretty: false }
    tokenStore: postgres
    keyFile: { private: /etc/doorkeeper-keys/private.pem, public: /etc/doorkeeper-keys/public.pem }
    auth:
      # To use the console, give it a host that serves no backend in `hosts`, and turn it on.
      admin: { maxAge: 15m, forwardedTokens: false, console: false }
      passwords: { refuseCommon: true }
    routes:
      - upstream: http://backend:80
