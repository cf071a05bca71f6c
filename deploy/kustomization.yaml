# A fleet on Kubernetes: kubectl apply -k deploy
# docs/operations.md names the two secrets that it needs.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monoslam
resources:
  - kubernetes/server.yaml
  - kubernetes/proxy.yaml
  - kubernetes/dashboard.yaml
configMapGenerator:
  - name: proxy
    files: [haproxy.cfg]
patches:
  - path: kubernetes/hardening.yaml
    target: {kind: Deployment}
# Add `newName` with the place that you pushed each image to.
images:
  - {name: monoslam-server, newTag: 0.1.0}
  - {name: monoslam-tools, newTag: 0.1.0}
