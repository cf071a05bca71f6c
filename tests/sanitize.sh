#!/usr/bin/env bash
# Runs tests under a sanitizer, in a build folder of its own.
set -euo pipefail

usage() {
  cat <<'END'
usage: tests/sanitize.sh asan|tsan [TEST PROGRAM...]

  asan   AddressSanitizer and UndefinedBehaviorSanitizer, by default on all tests
  tsan   ThreadSanitizer, by default on the scheduler's tests, session_test

example: tests/sanitize.sh asan formats_test
END
}

case ${1:-} in
  asan) programs=() ;;
  tsan) programs=(session_test) ;;
  -h | --help) usage && exit 0 ;;
  *) usage >&2 && exit 2 ;;
esac
(($# == 1)) || programs=("${@:2}")

cd "$(dirname "$0")/.."
export MONOSLAM_BUILD_DIR=build-$1
export UBSAN_OPTIONS=print_stacktrace=1
# The fake webcam is preloaded before the sanitizer's own library.
export ASAN_OPTIONS=verify_asan_link_order=0
export LSAN_OPTIONS=suppressions=$PWD/tests/known_leaks.txt:print_suppressions=0
deploy/install-deps.sh build test
cmake --preset "$1" --log-level=WARNING
deploy/build.sh "${programs[@]}"
((${#programs[@]} > 0)) || ctest --test-dir "$MONOSLAM_BUILD_DIR" --parallel "$(nproc)" --output-on-failure
for program in "${programs[@]}"; do
  "$MONOSLAM_BUILD_DIR/tests/bin/$program" --gtest_brief=1
done
