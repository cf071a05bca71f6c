#!/usr/bin/env bash
# Checks the form of all code, tests included.
set -euo pipefail

if [[ ${1:-} == -h || ${1:-} == --help ]]; then
  cat <<'END'
usage: tests/lint.sh [TARGET...]

Runs clang-format, ShellCheck, mypy, Prettier, tsc, ESLint and clang-tidy. With CMake targets named,
clang-tidy checks only those. It skips what it has found clean before, by a cache in
$XDG_CACHE_HOME/monoslam.

example: tests/lint.sh geometry geometry_test
END
  exit 0
fi

cd "$(dirname "$0")/.."
deploy/install-deps.sh build test fuzz lint

failed=()

# check "PATTERN..." COMMAND...: runs COMMAND on the matching files, committed or not.
check() {
  local patterns file files=()
  read -ra patterns <<<"$1"
  shift
  while IFS= read -rd '' file; do
    [[ ! -f $file ]] || files+=("$file")
  done < <(git ls-files -z --cached --others --exclude-standard -- "${patterns[@]}")
  echo "$1: ${#files[@]} files"
  ((${#files[@]} == 0)) || "$@" "${files[@]}" || failed+=("$1")
}

# Outside a checkout no file would be listed, and every check would pass.
git rev-parse --git-dir >/dev/null

check '*.cc *.h' clang-format-14 --dry-run --Werror
check '*.sh .ci/run' shellcheck
client/python/generate.sh .cache/python
check '*.py' mypy --config-file=tests/mypy.ini

PATH=$PWD/tests/client/dashboard/node_modules/.bin:$PATH
npm --prefix client/dashboard/page run --silent generate
check '*.ts *.css' prettier --check --log-level=warn --print-width=100
for project in client/dashboard/page tests/client/dashboard; do
  tsc --strict --project "$project" || failed+=(tsc)
done
check '*.ts' eslint --config=tests/client/dashboard/eslint.config.js --max-warnings=0

python3 tests/tidy.py "$@" || failed+=(clang-tidy)

if ((${#failed[@]} > 0)); then
  echo "Failed: ${failed[*]}" >&2
  exit 1
fi
