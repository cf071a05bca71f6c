#!/usr/bin/env python3
"""Cuts and narrows the link between a robot and a server in two network namespaces of its own.

Takes about a minute, and judges by the clock, so run it on a quiet machine.
"""

import os
import statistics
import sys
import time
from contextlib import closing

from rig import Film, Program, Rig, run, wait_for

SERVER_HOST = "192.0.2.1"


def connect_namespaces(rig: Rig) -> list[str]:
    """Returns the words that run a command on the server's side."""
    pid = rig.start("unshare", "--net", "sleep", "600").process.pid
    ours = os.readlink("/proc/self/ns/net")
    wait_for(lambda: os.readlink(f"/proc/{pid}/ns/net") != ours, lambda: "no second namespace")
    there = ["nsenter", f"--net=/proc/{pid}/ns/net"]
    run(*f"ip link add name robot type veth peer name server netns {pid}".split())
    here: list[str] = []
    for side, device, host in (here, "robot", "192.0.2.2"), (there, "server", SERVER_HOST):
        run(*side, "ip", "address", "add", f"{host}/24", "dev", device)
        run(*side, "ip", "link", "set", device, "up")
        run(*side, "ip", "link", "set", "lo", "up")
    return there


def sent_bytes() -> int:
    with open("/proc/self/net/dev") as table:
        return next(int(line.split()[9]) for line in table if "robot:" in line)


def watch(robot: Program, label: str, seconds: float) -> float:
    """Samples the age of the newest pose that the robot has. Returns the greatest, in ms."""
    ages = []
    with open(robot.folder / "out") as poses:
        newest = poses.read().split("\n")[-2]
        count = 0
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            for line in poses.readlines():
                newest = line if '"time_ns":' in line else newest
                count += 1
            stamp_ns = int(newest.split('"time_ns":')[1].split(",")[0])
            ages.append((time.monotonic_ns() - stamp_ns) / 1e6)
            time.sleep(0.01)
    print(
        f"{label:32}{count / seconds:5.1f} Hz, age of the newest pose: "
        f"median {statistics.median(ages):.0f} ms, worst {max(ages):.0f} ms"
    )
    return max(ages)


def check(rig: Rig) -> bool:
    there = connect_namespaces(rig)
    film = Film(rig.folder / "room", 640, 20)
    film.convert_to_yuyv()
    _, address = rig.serve("--listen", f"{SERVER_HOST}:0", "--insecure", prefix=there)
    robot = rig.capture(film, "--server", address, "--session", "rover")
    robot.await_poses(30)

    bytes_before, poses_before = sent_bytes(), len(robot.poses())
    watch(robot, "free link", 4)
    needed = 30 * 8 * (sent_bytes() - bytes_before) // (len(robot.poses()) - poses_before)
    print(f"30 Hz need {needed / 1e6:.1f} Mbit/s")

    # The queue would hold ten seconds, as a bloated router's does.
    shape = f"tc qdisc add dev robot root tbf rate {needed // 2}bit burst 8k latency 10s"
    run(*shape.split())
    worst_ms = max(watch(robot, f"half the bandwidth, {span}", 8) for span in ("0-8 s", "8-16 s"))
    run(*"tc qdisc del dev robot root".split())

    # Without its address, the server's side drops every packet and tells nobody.
    run(*there, "ip", "address", "del", f"{SERVER_HOST}/24", "dev", "server")
    time.sleep(10)
    map_id = robot.poses()[-1]["map_id"]
    run(*there, "ip", "address", "add", f"{SERVER_HOST}/24", "dev", "server")
    mended = time.monotonic()
    robot.await_poses(1)
    print(f"poses came again {time.monotonic() - mended:.1f} s after a cut of 10 s")
    robot.await_poses(30)
    print(f"map {map_id} before the cut, and map {robot.poses()[-1]['map_id']} after it")
    resumed = "session rover goes on" in robot.err() and "was lost" not in robot.err()
    robot.interrupt()
    print("\nThe robot said:\n" + robot.err())
    return resumed and worst_ms < 1000


if __name__ == "__main__":
    # In a new namespace there is no other device, so this never shapes a real one.
    with open("/proc/self/uid_map") as users:
        inside = sys.argv[1:] == ["--inside"] and users.read().split()[2] == "1"
    if not inside:
        unshare = ["unshare", "--map-root-user", "--net"]
        os.execvp("unshare", [*unshare, sys.executable, __file__, "--inside"])
    with closing(Rig()) as own_rig:
        sys.exit(0 if check(own_rig) else "FAILED: the session was lost, or a pose was 1 s old")
