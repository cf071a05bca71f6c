"""Measures with `monoslam load` what watchers cost a robot, and how a server takes an overload.

Each part starts a server of its own on loopback. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BIN = Path(__file__).resolve().parents[2] / "build" / "bin"


@dataclass(frozen=True)
class Server:
    pid: int
    address: str
    sequence: str

    def start_load(self, flags: str) -> subprocess.Popen[str]:
        command = [str(BIN / "monoslam"), "load", self.sequence, "--server", self.address, "--json"]
        return subprocess.Popen(command + flags.split(), stdout=subprocess.PIPE, text=True)

    def resident_mb(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def report_of(load: subprocess.Popen[str]) -> dict[str, Any]:
    output = load.communicate()[0]
    if load.returncode != 0:
        sys.exit("monoslam load failed.")
    return dict(json.loads(output))


@contextmanager
def running_server(sequence: str, *flags: str) -> Iterator[Server]:
    command = [str(BIN / "monoslam-server"), "--listen", "127.0.0.1:0", "--log-level", "error"]
    with tempfile.TemporaryDirectory() as state, subprocess.Popen(
        [*command, *flags], stdout=subprocess.PIPE, env=os.environ | {"XDG_STATE_HOME": state}
    ) as process:
        assert process.stdout
        try:
            yield Server(process.pid, process.stdout.readline().split()[-1].decode(), sequence)
        finally:
            process.terminate()


def judge(claim: str, value: float, most: float) -> bool:
    print(f"{claim}: {value:.2f}, at most {most:g}: {'met' if value <= most else 'MISSED'}")
    return value <= most


def measure_watchers(sequence: str) -> bool:
    medians: dict[int, list[float]] = {0: [], 100: []}
    with running_server(sequence) as server:
        # In turns, so that a change in the machine's load falls on both alike.
        for watchers in [*medians] * 5:
            report = report_of(server.start_load(f"--seconds 3 --watchers {watchers}"))
            medians[watchers].append(report["latency_p50_ms"])
    alone, watched = (statistics.median(each) for each in medians.values())
    print(f"median delay: {alone:.2f} ms alone, {watched:.2f} ms with 100 watchers")
    return judge("ms added by 100 watchers", watched - alone, 2)


def measure_overload(sequence: str) -> bool:
    # One thread, so that two cores leave room for the robots.
    with running_server(sequence, "--threads", "1") as server:
        search = server.start_load("--find-capacity --sessions 4 --seconds 4")
        sessions = 2 * report_of(search)["capacity"]
        load = server.start_load(f"--sessions {sessions} --seconds 60")
        memory_mb: list[float] = []
        while load.poll() is None and len(memory_mb) < 60:
            memory_mb.append(server.resident_mb())
            time.sleep(1)
        report = report_of(load)
    answered = [robot["answered"] for robot in report["robots"]]
    print(f"{sessions} sessions, twice the capacity: {report['dropped_share']:.0%} dropped")
    # By half time each robot has seen all of its clip, so its map has stopped growing.
    middle_mb, end_mb = max(memory_mb[25:35]), max(memory_mb[-10:])
    print(f"memory: {middle_mb:.0f} MB at half time, {end_mb:.0f} MB at the end")
    return all([
        judge("frames answered, best served over worst served", max(answered) / min(answered), 1.1),
        judge("99th percentile of delay in ms", report["latency_p99_ms"], 250),
        judge("memory at the end over half time", end_mb / middle_mb, 1.1),
    ])


def main() -> int:
    parts = {"watchers": measure_watchers, "overload": measure_overload}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as room:
        simulate = [str(BIN / "monoslam"), "simulate", room, "--frames", "150"]
        subprocess.run(simulate, stdout=subprocess.DEVNULL, check=True)
        met = [measure(room) for name, measure in parts.items() if only in (None, name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
