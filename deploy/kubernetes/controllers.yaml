# Pod N plans area N. Its index is a label from Kubernetes 1.28 on.
apiVersion: v1
kind: Service
metadata:
  name: controller
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: controller}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: controller
spec:
  serviceName: controller
  replicas: 4  # areas
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: controller}
  template:
    metadata:
      labels: {app.kubernetes.io/name: controller}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: controller
          image: wissel:local
          args: [serve, controller]
          envFrom:
            - configMapRef: {name: bus}
          env:
            - name: WISSEL_AREA
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
            - {name: WISSEL_NATS_USER, value: controller-$(WISSEL_AREA)}
            - {name: WISSEL_NATS_PASSWORD_FILE, value: /etc/wissel/password}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            # The container gets its own area's password, and no other.
            - name: passwords
              subPathExpr: controller-$(WISSEL_AREA)
              mountPath: /etc/wissel/password
              readOnly: true
      volumes:
        - name: passwords
          secret: {secretName: controllers, defaultMode: 288}  # 0440
