# Two servers with one PostgreSQL store behind HAProxy, with TLS and tokens. See docs/operations.md.
#   monoslam access deploy/secrets --host NAME
#   printf 'OWNER=%s\nDATABASE_PASSWORD=%s\n' "$(id -u)" "$(openssl rand -hex 16)" >deploy/.env
#   docker compose -f deploy/compose.fleet.yaml up --build

x-service: &service
  user: "${OWNER:?must be the id of the user who owns deploy/secrets}"
  restart: unless-stopped

services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: monoslam
      POSTGRES_PASSWORD: "${DATABASE_PASSWORD:?must be set}"
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, monoslam]
      interval: 2s
      retries: 30
    volumes: ["database:/var/lib/postgresql/data"]
    restart: unless-stopped

  server:
    <<: *service
    image: monoslam-server
    build: {context: .., dockerfile: deploy/Dockerfile}
    deploy: {replicas: 2}
    command:
      - --store=postgresql://monoslam@database/monoslam
      - --tokens=/secrets/tokens
      - --tls-cert=/secrets/server.crt
      - --tls-key=/secrets/server.key
    environment:
      PGPASSWORD: "${DATABASE_PASSWORD}"
    volumes: ["./secrets/server:/secrets:ro"]
    depends_on:
      database: {condition: service_healthy}

  monoslam:
    <<: *service
    image: haproxy:2.6
    environment:
      SERVERS: server
    ports: ["50051:50051"]
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
      - ./secrets/server:/secrets:ro

  dashboard:
    <<: *service
    image: monoslam-tools
    build: {context: .., dockerfile: deploy/Dockerfile, target: tools}
    command: [dashboard, --listen, "0.0.0.0:8080"]
    environment:
      MONOSLAM_SERVER: monoslam:50051
      MONOSLAM_TLS_CA: /ca.crt
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["./secrets/server/ca.crt:/ca.crt:ro"]

volumes:
  database:
