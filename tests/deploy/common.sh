# shellcheck shell=bash
# What the checks in this folder share. They need root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
deploy/install-deps.sh deployment

PATH=$PWD/build/bin:$PATH
scratch=$(mktemp -d)
# A clean Debian 12, made from its packages so that no registry is needed.
base=monoslam-test-base
# crun fails where cgroups are of both versions, and podman's own limits can exceed the hard ones.
podman=(podman --runtime runc)
limits=(--ulimit nofile=4096:4096 --ulimit nproc=4096:4096)

tidy_up() {
  local running
  mapfile -t running < <(jobs -p)
  ((${#running[@]} == 0)) || kill "${running[@]}" 2>/dev/null || true
  wait
  [[ ! -f $scratch/container ]] ||
    "${podman[@]}" rm --force --volumes --cidfile "$scratch/container" >/dev/null
  rm -rf "$scratch"
}
trap tidy_up EXIT

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# eventually COMMAND...: waits up to a minute for it to succeed.
eventually() {
  local end=$((SECONDS + 60))
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < end)) || fail "$*"
    sleep 0.1
  done
}

# Fails at once, and not after a long build, if the checks' own client is missing.
need_programs() {
  [[ -x build/bin/monoslam ]] || fail "build/bin has no programs. Run tests/run.sh first."
}

make_base() {
  podman image exists "$base" ||
    mmdebstrap --quiet --variant=minbase bookworm - | podman import --quiet - "$base"
}

# in_clean_root FLAG... <SCRIPT: runs the script in a fresh container, with these flags for podman.
in_clean_root() {
  make_base
  "${podman[@]}" run --rm --pull=never --network=host "${limits[@]}" "$@" "$base" \
    bash -euo pipefail -c "$(cat)"
}

# expect_tracking FLAG...: replays a short simulated recording, of which most must be tracked.
expect_tracking() {
  monoslam simulate "$scratch/room" --frames 60
  monoslam replay "$scratch/room" --trajectory "$scratch/path.txt" "$@"
  (($(grep -c '^[0-9]' "$scratch/path.txt") >= 50)) || fail "fewer than 50 of 60 frames were tracked"
}
