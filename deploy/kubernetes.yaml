# Two replicas on a Redis or Valkey that you provide. See docs/operations.md.
# Build the Dockerfile, push it, and name it under `image`. Then:
#
#   kubectl create secret generic wakecast \
#     --from-literal=WAKECAST_TOKEN="$(openssl rand -hex 24)" \
#     --from-literal=WAKECAST_STORE='rediss://:PASSWORD@HOST:6379'
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wakecast
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: wakecast }
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wakecast }
    spec:
      automountServiceAccountToken: false
      # With service links, the Service below would set WAKECAST_PORT to a URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: wakecast }
      containers:
        - name: wakecast
          image: wakecast:1.0.0
          envFrom:
            - secretRef: { name: wakecast }
          env:
            # The default of --max-memory-mb follows the heap. The rest of the limit is for buffers.
            - { name: NODE_OPTIONS, value: --max-old-space-size=1280 }
          ports:
            - { name: http, containerPort: 8080 }
          resources:
            requests: { cpu: '1', memory: 2Gi }
            limits: { memory: 2Gi }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            # Pods share their store, so if a full Redis failed this probe, all would leave the
            # Service together, and take the queries with them. One master that can be read is enough.
            httpGet: { path: '/readyz?for=reads', port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Requests keep coming until every node has learned that the pod is leaving.
            preStop:
              exec: { command: [sleep, '5'] }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
# This spreads a host's requests over the replicas, which is correct, but makes each of them replay
# the host. For a large fleet, put a proxy in front that hashes as deploy/haproxy.cfg does.
apiVersion: v1
kind: Service
metadata:
  name: wakecast
spec:
  selector: { app.kubernetes.io/name: wakecast }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wakecast
spec:
  maxUnavailable: 1
  # While all of the store is down no pod is ready, and that must not block the drain of a node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: wakecast }
