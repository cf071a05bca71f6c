"""Runs clang-tidy on the CMake targets that are named, or on all. Called by lint.sh.

Nearly all of clang-tidy's time goes into libraries' headers. So each target is checked as one unity
unit, from a build folder of its own, and a unit whose whole text was clean before is skipped.
"""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build-lint"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "monoslam" / "tidy"
CACHE_ENTRIES = 2000
FOLDERS = ("client", "common", "server", "tests")
CLANG_TIDY = [
    "clang-tidy-16",
    "--quiet",
    f"-p={BUILD}",
    f"--config-file={ROOT / '.clang-tidy'}",
    f"--header-filter=^{re.escape(str(ROOT))}/({'|'.join(FOLDERS)})/",
    # Compiler warnings are GCC's job.
    "--extra-arg=-w",
]


@dataclass(frozen=True)
class Unit:
    target: str
    source: str
    compiler: list[str]  # without input and output


def run_quietly(command: list[str]) -> None:
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(result.stdout + result.stderr)


def configure() -> list[Unit]:
    """The units of all targets but those that are wholly generated."""
    run_quietly(["cmake", "--preset=release", f"-B{BUILD}", "-DCMAKE_UNITY_BUILD=ON",
                 "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0", "-DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON"])
    units = []
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        output = words.index("-o")
        place = re.match(r"([^/]+)/(?:.*/)?CMakeFiles/([^/]+)\.dir/", words[output + 1])
        if place and place[1] in FOLDERS:
            units.append(Unit(place[2], entry["file"], words[:output]))
    return units


def select(units: list[Unit], names: list[str]) -> list[Unit]:
    chosen = []
    for name in names:
        found = [unit for unit in units if unit.target in (name, f"monoslam_{name}")]
        if not found:
            targets = ", ".join(sorted({unit.target for unit in units}))
            sys.exit(f"There is no target '{name}'. Choose from: {targets}")
        chosen += found
    return chosen or units


def fingerprint(unit: Unit, settings: bytes) -> str:
    """Covers every included line, comments too, but not where the checkout lies."""
    command = [*unit.compiler, "-E", "-fdirectives-only", unit.source]
    result = subprocess.run(command, cwd=BUILD, capture_output=True, check=False)
    text = shlex.join(command).encode() + result.stdout + result.stderr
    return hashlib.sha256(settings + text.replace(bytes(ROOT), b"")).hexdigest()


def is_clean(unit: Unit, settings: bytes) -> bool:
    mark = CACHE / fingerprint(unit, settings)
    if not mark.exists():
        start = time.monotonic()
        command = [*CLANG_TIDY, unit.source]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        print(f"  {unit.target}: {time.monotonic() - start:.0f} s", flush=True)
        if result.returncode != 0:
            print(result.stdout + result.stderr, flush=True)
            return False
    mark.touch()
    return True


def main() -> int:
    units = select(configure(), sys.argv[1:])
    print(f"clang-tidy: {len(units)} units", flush=True)
    # Makes the generated headers, and compiles nothing.
    run_quietly(["ninja", "-C", str(BUILD), "proto/monoslam/v1/slam.pb.h"])

    settings = subprocess.check_output([CLANG_TIDY[0], "--version"])
    settings += (ROOT / ".clang-tidy").read_bytes() + Path(__file__).read_bytes()
    CACHE.mkdir(parents=True, exist_ok=True)
    jobs = int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or len(os.sched_getaffinity(0)))
    with ThreadPoolExecutor(jobs) as pool:
        clean = list(pool.map(lambda unit: is_clean(unit, settings), units))

    for mark in sorted(CACHE.iterdir(), key=os.path.getmtime)[:-CACHE_ENTRIES]:
        mark.unlink(missing_ok=True)
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
