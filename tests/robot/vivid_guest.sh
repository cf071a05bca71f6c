#!/usr/bin/env bash
# Runs inside the virtual machine of vivid_test.py, which judges the files that it leaves.
# usage: vivid_guest.sh BIN RESULTS NODE-FORMAT...
export PATH=$1:/usr/bin:/bin XDG_STATE_HOME=/mnt
grep -q QEMU /sys/class/dmi/id/sys_vendor && cd "$2" || exit 1
shift 2

await() {
  local deadline=$((SECONDS + 120))
  until "$@"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.3
  done
}

has_poses() { (($(wc -l <faults.out) >= $1)); }
await_pose() { await has_poses $(($(wc -l <faults.out) + 1)); }
has_come_back() { (($(grep -c 'is back' faults.err) >= $1)); }

mode=(--fov 60 --size 320x180 --fps 2)

# capture NAME ARGUMENT...
capture() {
  monoslam-capture "${mode[@]}" "${@:2}" >"$1.out" 2>"$1.err"
  echo "exit $?" >>"$1.err"
}

# The overlaid text has corners, and tracking them takes an emulated processor seconds a frame.
hide_text() { for node in /dev/video*; do v4l2-ctl -d "$node" -c osd_text_mode=2; done; }
hide_text

monoslam-server >server.out 2>server.err &
await grep -q listening server.out

for run in "$@"; do
  capture "$run" "/dev/video${run%-*}" --format "${run#*-}" --frames 1 --record "$run"
done

: >faults.out
monoslam-capture /dev/video0 "${mode[@]}" --session rover >faults.out 2>faults.err &
robot=$!
await_pose
capture busy /dev/video0 --frames 1

# A damaged frame may be passed over for a newer one.
damage() { v4l2-ctl -c inject_v4l2_buf_flag_error=1 && grep -q damaged faults.err; }
await damage
v4l2-ctl -c inject_fatal_streaming_error=1
await has_come_back 1

echo vivid.0 >/sys/bus/platform/drivers/vivid/unbind
await grep -q 'plugged in' faults.err
echo vivid.0 >/sys/bus/platform/drivers/vivid/bind
hide_text
await has_come_back 2 && await_pose && await_pose && touch answered-after-replug

kill -TERM "$robot"
wait "$robot"
echo "exit $?" >>faults.err
cat faults.err
