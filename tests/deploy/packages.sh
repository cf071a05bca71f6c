#!/usr/bin/env bash
# Builds the packages from a fresh clone, and installs and runs them in a clean Debian 12.
# shellcheck source=tests/deploy/common.sh
source "$(dirname "$0")/common.sh"

git clone --quiet "file://$PWD" "$scratch/clone"
CCACHE_BASEDIR=$scratch "$scratch/clone/deploy/package.sh"
mv "$scratch/clone/build/packages" "$scratch/packages"
rm -rf "$scratch/clone"
du -k "$scratch"/packages/*.deb

in_clean_root --volume "$scratch/packages:/packages:ro" --workdir /tmp <<'END'
apt-get -qq update
add() { DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$@" >/dev/null; }

# One at a time, so that no package leans on a later one's dependencies.
add /packages/monoslam-capture_*.deb
monoslam-capture --version
if dpkg-query --show | grep -E 'opencv|ceres|blas|libpq'; then
  echo "FAILED: the capture package brings the libraries above" && exit 1
fi
add /packages/monoslam-server_*.deb
monoslam-server --config /etc/monoslam/server.yaml --list-options >/dev/null
add /packages/monoslam-tools_*.deb
test -f /usr/include/monoslam/v1/slam.proto

monoslam simulate room --frames 60
runuser -u monoslam-server -- monoslam replay room --local --trajectory /var/tmp/path.txt
test "$(grep -c '^[0-9]' /var/tmp/path.txt)" -ge 50
monoslam eval /var/tmp/path.txt room/groundtruth.txt

add systemd
systemd-analyze verify /usr/lib/systemd/system/monoslam-{server,capture}.service
apt-get -qq purge monoslam-capture monoslam-server monoslam-tools >/dev/null
test ! -e /etc/monoslam
END
echo "The packages passed."
