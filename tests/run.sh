#!/usr/bin/env bash
# Installs what is missing, builds everything and runs the tests.
set -euo pipefail

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  cat <<'END'
usage: tests/run.sh [CTEST OPTION...]

Installs missing packages, builds into build/ and runs the tests. Those on real recordings read
the folder in MONOSLAM_DATA, and are listed as skipped without it.

example: tests/run.sh -R Jpeg
END
  exit 0
fi

if [[ -n ${MONOSLAM_DATA:-} ]]; then
  MONOSLAM_DATA=$(realpath -m "$MONOSLAM_DATA")
fi
cd "$(dirname "$0")/.."
deploy/install-deps.sh build test
cmake --preset release --log-level=WARNING
deploy/build.sh
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
