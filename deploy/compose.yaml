# A server, its dashboard at http://127.0.0.1:8080 and a simulated robot:
#   docker compose -f deploy/compose.yaml up --build
# There is no access control, so the ports are published on loopback only.

x-tools: &tools
  image: monoslam-tools
  environment:
    MONOSLAM_SERVER: monoslam:50051
  depends_on:
    monoslam: {condition: service_healthy}
  restart: unless-stopped

services:
  monoslam:
    image: monoslam-server
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [--insecure]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:9464:9464"]
    volumes: ["state:/var/lib/monoslam"]
    restart: unless-stopped

  dashboard:
    <<: *tools
    build: {context: .., dockerfile: deploy/Dockerfile, target: tools}
    command: [dashboard, --listen, "0.0.0.0:8080", --insecure]
    ports: ["127.0.0.1:8080:8080"]

  robot:
    <<: *tools
    build: {context: .., dockerfile: deploy/Dockerfile, target: tools}
    image: monoslam-demo-robot
    init: true
    entrypoint: [sh, -ec]
    command:
      - |
        [ -f room/groundtruth.txt ] || monoslam simulate room
        monoslam sessions delete demo 2>/dev/null || true
        exec monoslam replay room --realtime --session demo

volumes:
  state:
