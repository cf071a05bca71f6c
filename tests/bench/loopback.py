"""A real server on loopback, and the programs that drive it, for the benchmarks."""

import json
import os
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BIN = Path(__file__).resolve().parents[2] / "build" / "bin"


def start(*arguments: object) -> subprocess.Popen[str]:
    command = [str(BIN / "monoslam"), *map(str, arguments), "--json"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def report_of(program: subprocess.Popen[str]) -> dict[str, Any]:
    output = program.communicate()[0]
    if program.returncode != 0:
        sys.exit(f"This failed: {program.args!r}")
    return dict(json.loads(output))


@dataclass(frozen=True)
class Server:
    pid: int
    address: str
    metrics: str

    def start(self, command: str, sequence: Path, flags: str = "") -> subprocess.Popen[str]:
        return start(command, sequence, "--server", self.address, *flags.split())

    def resident_mb(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def decode_s(self) -> float:
        """The wall time of all decoding so far."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.metrics) as page:
            lines = page.read().decode().splitlines()
        name = 'monoslam_stage_seconds_sum{stage="decode"}'
        return next(float(line.split()[-1]) for line in lines if line.startswith(name))


@contextmanager
def running_server(*flags: str) -> Iterator[Server]:
    any_port = "127.0.0.1:0"
    command = [str(BIN / "monoslam-server"), "--listen", any_port, "--http-listen", any_port]
    with tempfile.TemporaryDirectory() as state, subprocess.Popen(
        [*command, "--log-level", "error", *flags],
        stdout=subprocess.PIPE,
        env=os.environ | {"XDG_STATE_HOME": state},
    ) as process:
        assert process.stdout
        try:
            address, metrics = (process.stdout.readline().split()[-1].decode() for _ in range(2))
            yield Server(process.pid, address, metrics)
        finally:
            process.terminate()
