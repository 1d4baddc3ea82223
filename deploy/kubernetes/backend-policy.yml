# A backend believes the identity headers, so nothing but the gateways may reach it. Select your own pods here.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: backend-only-through-doorkeeper
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: backend }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: doorkeeper }
