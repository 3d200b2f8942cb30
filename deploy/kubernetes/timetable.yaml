# One is active, and the other stands by.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: timetable
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: timetable}
  template:
    metadata:
      labels: {app.kubernetes.io/name: timetable}
      # A new value restarts the pods, which then read the new settings.
      annotations:
        wissel/areas: "4"  # areas
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: timetable
          image: wissel:local
          args: [serve, timetable]
          envFrom:
            - configMapRef: {name: bus}
            - configMapRef: {name: timetable}
            - secretRef: {name: timetable}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 300
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 3Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: input, mountPath: /input, readOnly: true}
      volumes:
        # Your own tables, which settings.yaml names. See docs/deployment.md.
        - name: input
          configMap: {name: input, optional: true}
