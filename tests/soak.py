#!/usr/bin/env python3
"""Runs a server while robots and watchers come and go, and fails if it grows.

Each round streams several sessions at once. Some robots finish, some are killed and come back, and
each has a watcher; then the sessions are deleted or left to expire. The server is measured between
rounds, and the last third of the run is compared with the middle third.
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BIN = Path(__file__).resolve().parent.parent / "build" / "bin"
ROBOTS = 3
# By how much the median may rise. gRPC's own threads come and go.
ALLOWED_GROWTH = {"memory_mb": 8.0, "threads": 2.0, "descriptors": 1.0}


class Fleet:
    def __init__(self, address: str, recording: Path) -> None:
        self.address = address
        self.recording = recording

    def start(self, *words: str) -> subprocess.Popen[bytes]:
        command = [str(BIN / "monoslam"), *words, "--server", self.address]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def run(self, *words: str) -> bytes:
        process = self.start(*words)
        output, errors = process.communicate()
        if process.returncode != 0:
            raise RuntimeError(f"monoslam {' '.join(words)} failed: {errors.decode()}")
        return output

    def sessions(self) -> list[str]:
        listed = json.loads(self.run("sessions", "--json"))
        return [session["id"] for session in listed.get("sessions", [])]

    def visit(self, number: int) -> None:
        """One robot's life."""
        chance = random.Random(number)
        name = f"robot-{number}"
        replay = ["replay", str(self.recording), "--session", name]
        robot = self.start(*replay, "--realtime")
        while robot.poll() is None and name not in self.sessions():
            time.sleep(0.1)
        watcher = self.start("watch", name)
        time.sleep(chance.uniform(0, 2))
        robot.kill()
        robot.communicate()
        self.run(*replay)
        watcher.kill()
        watcher.communicate()
        if chance.random() < 0.5:
            self.start("sessions", "delete", name).communicate()


def measure(pid: int) -> dict[str, float]:
    process = Path(f"/proc/{pid}")
    pages = int((process / "statm").read_text().split()[1])
    return {
        "memory_mb": pages * os.sysconf("SC_PAGE_SIZE") / 1e6,
        "threads": len(list((process / "task").iterdir())),
        "descriptors": len(list((process / "fd").iterdir())),
    }


def soak(folder: Path, minutes: float) -> list[dict[str, float]]:
    recording = folder / "room"
    subprocess.run([BIN / "monoslam", "simulate", recording, "--frames", "90"], check=True)
    flags = ["--listen", "127.0.0.1:0", "--linger-s", "2", "--log-level", "error"]
    environment = {**os.environ, "XDG_STATE_HOME": str(folder)}
    samples: list[dict[str, float]] = []
    with subprocess.Popen([str(BIN / "monoslam-server"), *flags], stdout=subprocess.PIPE,
                          env=environment, text=True) as server, ThreadPoolExecutor(ROBOTS) as pool:
        try:
            assert server.stdout is not None
            fleet = Fleet(server.stdout.readline().split()[-1], recording)
            end = time.monotonic() + 60 * minutes
            while time.monotonic() < end or len(samples) < 3:
                first = ROBOTS * len(samples)
                list(pool.map(fleet.visit, range(first, first + ROBOTS)))
                time.sleep(3)
                samples.append(measure(server.pid))
                print(f"round {len(samples)}: {samples[-1]}", flush=True)
        finally:
            server.terminate()
    if server.returncode != 0:
        sys.exit(f"The server exited with {server.returncode}.")
    return samples


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder:
        samples = soak(Path(folder), minutes)
    third = len(samples) // 3
    flat = True
    for key, allowed in ALLOWED_GROWTH.items():
        middle = statistics.median(sample[key] for sample in samples[-2 * third:-third])
        last = statistics.median(sample[key] for sample in samples[-third:])
        print(f"{key}: {middle:.1f} then {last:.1f}, with {allowed:g} more allowed")
        flat = flat and last - middle <= allowed
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main())
