# The gateways need the secrets `doorkeeper-keys` and `doorkeeper-store`. docs/deploy.md has the commands.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: doorkeeper
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: doorkeeper }
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: doorkeeper }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # This must be longer than `preStop` and `limits.drainTimeout` together, to allow a graceful shutdown.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: doorkeeper }
      containers:
        - name: doorkeeper
          # Build deploy/Dockerfile, and push the image to your own registry.
          image: registry.example.com/doorkeeper:0.1.0
          args: [--config, /etc/doorkeeper]
          env:
            - name: DOORKEEPER__POSTGRES__URL
              valueFrom:
                secretKeyRef: { name: doorkeeper-store, key: url }
          ports:
            - { name: http, containerPort: 6100 }
            - { name: ops, containerPort: 9100 }
          # A new pod gets no traffic until it has loaded the revocations from the store.
          startupProbe:
            httpGet: { port: ops, path: /readyz }
            periodSeconds: 2
            failureThreshold: 150
          # With /readyz here, an outage of the store would remove all gateways from the Service at once, although
          # they can keep proxying.
          readinessProbe:
            httpGet: { port: ops, path: /healthz }
            periodSeconds: 5
          livenessProbe:
            httpGet: { port: ops, path: /healthz }
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            # The gateway stops listening on SIGTERM, so first give the Service time to stop sending it traffic.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: 250m, memory: 128Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: settings, mountPath: /etc/doorkeeper, readOnly: true }
            - { name: keys, mountPath: /etc/doorkeeper-keys, readOnly: true }
      volumes:
        - name: settings
          configMap: { name: doorkeeper }
        - name: keys
          # The mode 288 is 0440 in octal.
          secret: { secretName: doorkeeper-keys, defaultMode: 288 }
---
# Point your Ingress at this Service. It does not expose the `ops` port, which has no authentication.
apiVersion: v1
kind: Service
metadata:
  name: doorkeeper
spec:
  selector: { app.kubernetes.io/name: doorkeeper }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: doorkeeper
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: doorkeeper }
