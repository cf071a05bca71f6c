#!/usr/bin/env bash
# Runs the README's two commands on a fresh clone in a clean Debian 12. Arguments go to podman.
# shellcheck source=tests/deploy/common.sh
source "$(dirname "$0")/common.sh"

git clone --quiet "file://$PWD" "$scratch/clone"
in_clean_root --volume "$scratch/clone:/src" --workdir /src "$@" <<'END'
deploy/demo.sh --once
tests/run.sh
END
