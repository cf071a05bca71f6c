apiVersion: apps/v1
kind: Deployment
metadata: {name: proxy}
spec:
  # Two proxies would not agree on a session's server.
  replicas: 1
  selector:
    matchLabels: {app: monoslam-proxy}
  template:
    metadata:
      labels: {app: monoslam-proxy}
    spec:
      containers:
        - name: proxy
          image: haproxy:2.6
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            # In full, because HAProxy uses no search domains.
            - {name: SERVERS, value: server.$(NAMESPACE).svc.cluster.local}
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            tcpSocket: {port: grpc}
          livenessProbe:
            tcpSocket: {port: grpc}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {cpu: "1", memory: 256Mi}
          volumeMounts:
            - {name: config, mountPath: /usr/local/etc/haproxy, readOnly: true}
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: config
          configMap: {name: proxy}
        - name: secrets
          secret: {secretName: access, defaultMode: 0440}
---
apiVersion: v1
kind: Service
metadata: {name: monoslam}
spec:
  type: LoadBalancer
  selector: {app: monoslam-proxy}
  ports:
    - {name: grpc, port: 50051}
