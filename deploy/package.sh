#!/usr/bin/env bash
# Builds the Debian packages.
set -euo pipefail

usage() {
  cat <<'END'
usage: deploy/package.sh [server] [capture] [tools]

Installs what is missing, builds the named packages or all three, and puts them in build/packages.

example: deploy/package.sh capture
END
}

(($# > 0)) || set -- server capture tools
groups=(build package)
targets=()
components=()
for package in "$@"; do
  case $package in
    -h | --help) usage && exit 0 ;;
    server | capture)
      targets+=("monoslam-$package")
      components+=("$package" "${package}_settings")
      ;;
    tools)
      targets+=(monoslam monoslam-study)
      components+=(tools)
      groups+=(page)
      ;;
    *) usage >&2 && exit 2 ;;
  esac
done

cd "$(dirname "$0")/.."
deploy/install-deps.sh "${groups[@]}"
# The tests' libraries need not be installed. A folder that is already set up stays as it is.
[[ -f build/build.ninja ]] || cmake --preset release --log-level=WARNING -DMONOSLAM_TESTS=OFF
deploy/build.sh "${targets[@]}"
umask 022
cpack --config build/CPackConfig.cmake -B build/packages \
  -D "CPACK_COMPONENTS_ALL=$(IFS=';' && echo "${components[*]}")"
rm -r build/packages/_CPack_Packages
