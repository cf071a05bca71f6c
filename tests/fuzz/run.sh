#!/usr/bin/env bash
# Builds the fuzzers and runs each of their targets.
set -euo pipefail

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  cat <<'END'
usage: tests/fuzz/run.sh [SECONDS [files] [server]]

Runs each target of the named fuzzers, or of both, for SECONDS (by default 5). What they learn, their
logs and any input that fails are kept in build-fuzz/corpus.

example: tests/fuzz/run.sh 600 server
END
  exit 0
fi

seconds=${1:-5}
fuzzers=("${@:2}")
((${#fuzzers[@]} > 0)) || fuzzers=(files server)
cd "$(dirname "$0")/../.."
deploy/install-deps.sh build test fuzz
cmake --preset fuzz --log-level=WARNING
MONOSLAM_BUILD_DIR=build-fuzz deploy/build.sh "${fuzzers[@]/%/_fuzzer}"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export TMPDIR=$scratch XDG_STATE_HOME=$scratch ASAN_OPTIONS=allow_addr2line=1
status=0
for fuzzer in "${fuzzers[@]}"; do
  program=build-fuzz/bin/${fuzzer}_fuzzer
  targets=$("$program" 2>/dev/null)
  for target in $targets; do
    corpus=build-fuzz/corpus/$target
    mkdir -p "$corpus"
    [[ ! -d tests/fuzz/seeds/$target ]] || cp "tests/fuzz/seeds/$target"/* "$corpus"
    # libFuzzer's own limits do not hold while it reports that memory ran out.
    if FUZZ_TARGET=$target timeout --signal=KILL $((seconds + 180)) \
      "$program" -max_total_time="$seconds" -timeout=60 \
      -artifact_prefix="$corpus-" "$corpus" 2>"$corpus.log"; then
      echo "$target: $(grep '^Done' "$corpus.log")"
    else
      tail -n 60 "$corpus.log"
      echo "$target failed. To repeat it: FUZZ_TARGET=$target $program $corpus-KIND-HASH"
      status=1
    fi
  done
done
exit "$status"
