# A backend trusts the identity headers, so only the gateways may reach it. Make `podSelector` match your backends.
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
