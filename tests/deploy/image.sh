#!/usr/bin/env bash
# Builds the server's image with podman, and uses it as the README does. Arguments go to the build.
# shellcheck source=tests/deploy/common.sh
source "$(dirname "$0")/common.sh"
need_programs

OWNER=1 DATABASE_PASSWORD=x docker-compose -f deploy/compose.fleet.yaml config --quiet
docker-compose -f deploy/compose.yaml config --quiet

image=monoslam-test-server
make_base
"${podman[@]}" build --pull=never --network=host --format docker "${limits[@]}" \
  --build-arg BASE="$base" -f deploy/Dockerfile -t "$image" "$@" .
size() { podman image inspect --format '{{.Size}}' "$1"; }
added_mb=$((($(size "$image") - $(size "$base")) / 1000000))
echo "The image adds $added_mb MB to its base."
((added_mb < 150)) || fail "that is not under 150 MB"

run=("${podman[@]}" run --pull=never "${limits[@]}")
refusal=$("${run[@]}" --rm --network=none "$image" 2>&1) && fail "it started without access control"
[[ $refusal == *--insecure* ]] || fail "$refusal"

server=$("${run[@]}" --detach --cidfile "$scratch/container" --publish 127.0.0.1::50051 "$image" --insecure)
eventually "${podman[@]}" healthcheck run "$server"
[[ $("${podman[@]}" exec "$server" id -u) != 0 ]] || fail "it runs as root"
expect_tracking --server "$(podman port "$server" 50051)" --session robot
monoslam map save robot kept --server "$(podman port "$server" 50051)"

"${podman[@]}" stop "$server"
[[ $(podman inspect --format '{{.State.ExitCode}}' "$server") == 0 ]] || fail "it did not stop cleanly"
"${podman[@]}" start "$server"
eventually "${podman[@]}" healthcheck run "$server"
monoslam map list --server "$(podman port "$server" 50051)" | grep kept || fail "the map was lost"
echo "The image passed."
