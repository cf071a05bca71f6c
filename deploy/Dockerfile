# From the top of the repository, with DOCKER_BUILDKIT=1 if Docker is older than 23:
#   docker build -f deploy/Dockerfile -t monoslam-server .
#   docker build -f deploy/Dockerfile -t monoslam-tools --target tools .
# Both images install the project's Debian packages, which know their run-time libraries.
ARG BASE=debian:12-slim

FROM ${BASE} AS server-build
WORKDIR /src
COPY deploy/install-deps.sh deploy/
RUN deploy/install-deps.sh build package
COPY . .
RUN --mount=type=cache,target=/root/.cache/ccache deploy/package.sh server

FROM server-build AS tools-build
RUN --mount=type=cache,target=/root/.cache/ccache deploy/package.sh tools

FROM ${BASE} AS tools
RUN --mount=type=bind,from=tools-build,source=/src/build/packages,target=/packages \
    apt-get -qq update && apt-get -qq install --no-install-recommends /packages/*.deb && \
    apt-get clean && rm -rf /var/lib/apt/lists/*
USER 10001
WORKDIR /tmp
ENTRYPOINT ["monoslam"]

FROM ${BASE} AS server
# Group 0 may write the state, so that `--user UID` works for any UID on a new volume.
RUN --mount=type=bind,from=server-build,source=/src/build/packages,target=/packages \
    apt-get -qq update && apt-get -qq install --no-install-recommends /packages/*.deb && \
    apt-get clean && rm -rf /var/lib/apt/lists/* && \
    install -d -o 10001 -g 0 -m 770 /var/lib/monoslam
USER 10001
ENV XDG_STATE_HOME=/var/lib
VOLUME /var/lib/monoslam
EXPOSE 50051 9464
HEALTHCHECK --interval=10s --timeout=3s CMD ["bash", "-c", \
  "exec 3<>/dev/tcp/127.0.0.1/9464 && printf 'GET /readyz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q ' 200 ' <&3"]
ENTRYPOINT ["monoslam-server", "--listen", "0.0.0.0:50051", "--http-listen", "0.0.0.0:9464"]
