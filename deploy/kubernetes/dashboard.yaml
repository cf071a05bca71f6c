apiVersion: apps/v1
kind: Deployment
metadata: {name: dashboard}
spec:
  replicas: 1
  selector:
    matchLabels: {app: monoslam-dashboard}
  template:
    metadata:
      labels: {app: monoslam-dashboard}
    spec:
      containers:
        - name: dashboard
          image: monoslam-tools
          args: [dashboard, --listen, "0.0.0.0:8080", --server, "monoslam:50051", --tls-ca, /trust/ca.crt]
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            tcpSocket: {port: http}
          livenessProbe:
            tcpSocket: {port: http}
            initialDelaySeconds: 30
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 512Mi}
          volumeMounts:
            - {name: trust, mountPath: /trust, readOnly: true}
      volumes:
        - name: trust
          secret:
            secretName: access
            items: [{key: ca.crt, path: ca.crt}]
---
apiVersion: v1
kind: Service
metadata: {name: dashboard}
spec:
  selector: {app: monoslam-dashboard}
  ports:
    - {name: http, port: 8080}
