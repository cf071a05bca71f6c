#!/usr/bin/env python3
"""The memory and CPU time of monoslam-capture at 640x480 and 30 Hz, beside a JPEG encode alone.

The client's figures cover all its threads, the kernel's share, and the fake webcam's copying of
each frame. Exits with 1 if a target is missed.
"""

import sys
from contextlib import closing
from pathlib import Path

from rig import BUILD, Film, Rig

FRAMES = 300


def cpu_ns(pid: int) -> int:
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks)


def measure(rig: Rig, film: Film, jpegs: Path, address: str, most_encodes: float) -> bool:
    robot = rig.capture(film, "--server", address)
    robot.await_poses(30)
    pid = robot.process.pid
    # At the same time, so that both meet the same load and clock speed.
    encoder = rig.start(BUILD / "tests/bin/encode_bench", min(jpegs.iterdir()), str(FRAMES))
    first, before_ns = robot.poses()[-1]["frame_number"], cpu_ns(pid)
    assert encoder.wait() == 0, encoder.err()
    spent_ns = cpu_ns(pid) - before_ns
    frame_ms = spent_ns / 1e6 / (robot.poses()[-1]["frame_number"] - first)
    status = Path(f"/proc/{pid}/status").read_text()
    film_bytes = sum(file.stat().st_size for file in film.frames.iterdir())
    peak_mb = (1024 * int(status.split("VmHWM:")[1].split()[0]) - film_bytes) / 1e6
    robot.interrupt()
    paced_ms, looped_ms = map(float, encoder.out().split())
    print(
        f"{film.format}  {peak_mb:.1f} MB  {frame_ms:.2f} ms a frame: "
        f"{frame_ms / paced_ms:.2f} encodes at 30 Hz ({paced_ms:.2f} ms), "
        f"{frame_ms / looped_ms:.2f} encodes in a tight loop ({looped_ms:.2f} ms)"
    )
    return peak_mb <= 25 and frame_ms < most_encodes * paced_ms


def main() -> int:
    with closing(Rig()) as rig:
        film = Film(rig.folder / "room", 640, 8)
        jpegs = film.frames
        _, address = rig.serve()
        met = measure(rig, film, jpegs, address, most_encodes=1)
        film.convert_to_yuyv()
        met &= measure(rig, film, jpegs, address, most_encodes=2)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
