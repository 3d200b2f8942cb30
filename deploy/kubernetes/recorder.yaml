apiVersion: v1
kind: Service
metadata:
  name: recorder
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: recorder}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: recorder
spec:
  serviceName: recorder
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: recorder}
  template:
    metadata:
      labels: {app.kubernetes.io/name: recorder}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: recorder
          image: wissel:local
          args: [serve, recorder]
          envFrom:
            - configMapRef: {name: bus}
            - configMapRef: {name: recorder}
            - secretRef: {name: recorder}
          env:
            - {name: WISSEL_DATA_DIR, value: /data}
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
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 2Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: record, mountPath: /data}
  volumeClaimTemplates:
    - metadata:
        name: record
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
