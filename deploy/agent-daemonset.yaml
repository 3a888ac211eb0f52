# An agent on every node, sending to the service of deploy/kubernetes.yaml. See docs/agent.md.
# Name your image under `image`. The namespace must allow hostPath volumes and root.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: wakecast-agent
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: wakecast-agent }
  template:
    metadata:
      labels: { app.kubernetes.io/name: wakecast-agent }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      nodeSelector: { kubernetes.io/os: linux }
      tolerations:
        - operator: Exists
      containers:
        - name: agent
          image: wakecast:1.0.0
          args: [agent, --url, 'http://wakecast:8080', --tracefs, /host/tracing]
          env:
            - name: WAKECAST_HOST
              valueFrom:
                fieldRef: { fieldPath: spec.nodeName }
            - name: WAKECAST_TOKEN
              valueFrom:
                secretKeyRef: { name: wakecast, key: WAKECAST_TOKEN }
          resources:
            # Enough for 5,000 events a second. A busier node takes up to about 100m, since past
            # --max-events-per-second the agent samples.
            requests: { cpu: 20m, memory: 128Mi }
            # The agent stays under 300 Mi at any rate and through any outage. Add whatever you add
            # to --backlog-mb. The kernel's buffers, at most 128 Mi, are charged to the node instead.
            limits: { memory: 384Mi }
          securityContext:
            # Root owns tracefs. Where SELinux or AppArmor keeps containers from it, use
            # `privileged: true` in place of the last three lines.
            runAsUser: 0
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            seccompProfile: { type: RuntimeDefault }
            capabilities: { drop: [ALL], add: [SYSLOG] }
          volumeMounts:
            - { name: tracefs, mountPath: /host/tracing }
      volumes:
        - name: tracefs
          hostPath: { path: /sys/kernel/tracing, type: Directory }
