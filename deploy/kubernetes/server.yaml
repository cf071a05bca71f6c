apiVersion: apps/v1
kind: Deployment
metadata: {name: server}
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  # Long enough for the proxy to find a new server before an old one stops.
  minReadySeconds: 40
  selector:
    matchLabels: {app: monoslam-server}
  template:
    metadata:
      labels: {app: monoslam-server}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: monoslam-server}
      containers:
        - name: server
          image: monoslam-server
          args:
            # As many as the CPU limit, which the server cannot see.
            - --threads=2
            - --max-sessions=40
            - --store=$(STORE)
            - --tokens=/secrets/tokens
            - --tls-cert=/secrets/server.crt
            - --tls-key=/secrets/server.key
          envFrom:
            - secretRef: {name: store}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 9464}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /livez, port: http}
            initialDelaySeconds: 10
            timeoutSeconds: 3
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          volumeMounts:
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: access, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata: {name: server}
spec:
  # Headless, so that the proxy sees each server.
  clusterIP: None
  selector: {app: monoslam-server}
  ports:
    - {name: grpc, port: 50051}
    - {name: http, port: 9464}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: server}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: monoslam-server}
