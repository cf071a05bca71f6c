#!/usr/bin/env bash
# Cross-compiles for arm64. The arm64 libraries are unpacked into a folder, not installed.
set -euo pipefail

if [[ ${1:-} == -* ]]; then
  cat <<'END'
usage: deploy/cross-arm64.sh [TARGET...]

Builds build/arm64/bin/monoslam-capture for 64-bit Debian 12 or Raspberry Pi OS, and starts it once
under qemu-user. Delete build/arm64/sysroot to fetch newer libraries.

With CMake targets named, builds those in build/arm64-all instead, against all of the libraries.

example: deploy/cross-arm64.sh monoslam-server
END
  [[ $1 == -h || $1 == --help ]] && exit 0
  exit 2
fi

cd "$(dirname "$0")/.."
if (($# == 0)); then
  out=$PWD/build/arm64 groups=(capture) capture_only=ON
else
  out=$PWD/build/arm64-all groups=(build test) capture_only=OFF
fi
sysroot=$out/sysroot

# Asks the system's apt sources, but with a state of its own in which nothing is installed.
make_sysroot() {
  local state=$out/apt libraries package link
  local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state"
    -o APT::Sandbox::User="$(id -un)")
  rm -rf "$state" "$sysroot.part"
  mkdir -p "$state"/{lists,archives}/partial
  touch "$state/status"
  mapfile -t libraries < <(deploy/install-deps.sh --list "${groups[@]}" | grep -- '-dev$')
  "${apt[@]}" update || echo "Some package lists could not be fetched; trying without them." >&2
  "${apt[@]}" install --download-only --no-install-recommends libstdc++-12-dev "${libraries[@]}"
  for package in "$state"/archives/*.deb; do dpkg --extract "$package" "$sysroot.part"; done
  # An absolute link would lead to this machine's own libraries.
  find "$sysroot.part" -type l -lname '/*' | while read -r link; do
    ln -sfnr "$sysroot.part$(readlink "$link")" "$link"
  done
  # Debian's installation scripts would make these links.
  for link in "$sysroot.part"/usr/lib/aarch64-linux-gnu/{atlas,blas,lapack}/*; do
    [[ ! -e $link ]] || ln -sfr "$link" "$sysroot.part/usr/lib/aarch64-linux-gnu/"
  done
  mv "$sysroot.part" "$sysroot"
  rm -rf "$state"
}

deploy/install-deps.sh capture cross
[[ -d $sysroot ]] || make_sysroot

export PKG_CONFIG_SYSROOT_DIR=$sysroot
export PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig:$sysroot/usr/share/pkgconfig
cmake -S . -B "$out" -G Ninja --log-level=WARNING -DMONOSLAM_CAPTURE_ONLY=$capture_only \
  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_SYSROOT="$sysroot" \
  -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
  -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER -DCMAKE_FIND_ROOT_PATH_MODE_{LIBRARY,INCLUDE,PACKAGE}=ONLY
MONOSLAM_BUILD_DIR=$out deploy/build.sh "${@:-monoslam-capture}"
(($# == 0)) || exit 0
qemu-aarch64 -L "$sysroot" "$out/bin/monoslam-capture" --version
echo "Built $out/bin/monoslam-capture"
