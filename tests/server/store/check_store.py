#!/usr/bin/env python3
"""Kills, freezes and starves real servers, and checks that their store loses nothing.

usage: tests/server/store/check_store.py sqlite|postgresql [BUILD]

Everything runs on loopback and in a temporary folder, PostgreSQL too. It takes a minute or two.
"""

import contextlib
import json
import os
import random
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

KILLS = 20
BUILD = Path(sys.argv[2] if len(sys.argv) > 2 else "build").resolve()
children: list["subprocess.Popen[str]"] = []


def expect(condition: bool, claim: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {claim}")


def eventually(condition: Callable[[], object], claim: str) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        expect(time.monotonic() < deadline, claim)
        time.sleep(0.05)


def start(
    program: str, *arguments: str | Path, prefix: Sequence[str] = ()
) -> "subprocess.Popen[str]":
    command = [*prefix, str(BUILD / "bin" / program), *map(str, arguments)]
    children.append(
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    )
    return children[-1]


class Postgres:
    """A cluster of its own. PostgreSQL refuses to run as root."""

    def __init__(self, folder: Path) -> None:
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.folder = folder
        self.user = "postgres" if os.geteuid() == 0 else None
        folder.mkdir()
        if self.user:
            folder.parent.chmod(0o755)
            shutil.chown(folder, self.user)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"postgresql://check@127.0.0.1:{self.port}/postgres"
        self.run("initdb", "--no-sync", "--auth=trust", "--username=check", str(folder))

    def run(self, program: str, *arguments: str) -> str:
        command = [str(self.programs / program), *arguments]
        return subprocess.check_output(command, user=self.user, cwd=self.folder, text=True)

    def start(self) -> None:
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder}"
        self.run("pg_ctl", "start", "-D", ".", "-l", "log", "-o", options)

    def stop(self) -> None:
        if (self.folder / "postmaster.pid").exists():
            self.run("pg_ctl", "stop", "-D", ".", "-m", "immediate")


class Server:
    def __init__(self, store: str, prefix: Sequence[str] = ()) -> None:
        flags = ["--listen", "127.0.0.1:0", "--store", store]
        self.process = start("monoslam-server", *flags, prefix=prefix)
        assert self.process.stdout
        line = self.process.stdout.readline()
        expect(line.startswith("listening on "), "the server opens its store")
        self.address = line.split()[-1]

    def run(self, *arguments: str | Path) -> "subprocess.CompletedProcess[str]":
        command = [BUILD / "bin/monoslam", *arguments, "--server", self.address, "--json"]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def session(self, name: str) -> Any:
        shown = self.run("sessions", "show", name)
        return json.loads(shown.stdout)["session"] if shown.returncode == 0 else {}

    def feed(self, recording: Path, session: str) -> "subprocess.Popen[str]":
        flags = ["--realtime", "--reconnect", "0", "--session", session, "--server", self.address]
        return start("monoslam", "replay", recording, *flags)

    def await_tracking(self, session: str) -> None:
        def tracking() -> bool:
            info = self.session(session)
            here = info.get("server", "").endswith(f"/{self.process.pid}")
            return bool(here and info["state"] == "tracking" and info["keyframes"] > 1)

        eventually(tracking, f"session {session} tracks")


def checkpoints(store: str, postgres: Postgres | None) -> list[bytes]:
    query = "SELECT data FROM checkpoints ORDER BY session_id, number"
    if postgres:
        return [bytes.fromhex(row[2:]) for row in postgres.run("psql", "-Atc", query, store).split()]
    with contextlib.closing(sqlite3.connect(store)) as database:
        expect(database.execute("PRAGMA integrity_check").fetchone() == ("ok",), "SQLite is sound")
        return [row[0] for row in database.execute(query)]


def check_kills(store: str, postgres: Postgres | None, recording: Path, folder: Path) -> None:
    chance = random.Random(1)
    # When each acknowledged map was saved, and the name of a save that got no answer.
    acknowledged: dict[str, int] = {}
    unanswered = ""
    saves = read = 0

    def save_until_killed(server: Server) -> None:
        nonlocal saves, unanswered
        while True:
            unanswered = f"map{saves % 3}"
            saved = server.run("map", "save", "rover", unanswered)
            if saved.returncode != 0:
                return
            acknowledged[unanswered] = json.loads(saved.stdout)["map"]["saved_unix_ns"]
            saves += 1

    for kill in range(KILLS + 1):
        server = Server(store)
        listed = json.loads(server.run("map", "list").stdout)["maps"]
        stored = {each["name"]: each["saved_unix_ns"] for each in listed}
        for name, saved_ns in acknowledged.items():
            kept = stored.get(name, 0)
            expect(kept == saved_ns or (name == unanswered and kept > saved_ns), f"{name} is kept")
            expect(server.run("map", "export", name, folder / "out").returncode == 0, "it is whole")
        acknowledged.update(stored)
        for data in checkpoints(store, postgres):
            expect(zlib.crc32(data[28:]).to_bytes(4, "little") == data[24:28], "checkpoint is whole")
            read += 1
        if kill == KILLS:
            break
        robot = server.feed(recording, "rover")
        server.await_tracking("rover")
        expect(server.session("rover")["map_id"] == 1, "the robot goes on in the same map")
        saver = threading.Thread(target=save_until_killed, args=[server])
        saver.start()
        time.sleep(chance.uniform(0, 3.5))
        server.process.kill()
        saver.join()
        robot.kill()
    server.process.kill()
    expect(saves > 0 and read > 0, "there was something to lose")
    print(f"{KILLS} kills: {saves} acknowledged saves, none lost; {read} checkpoints read whole")


def check_damage(store: str, postgres: Postgres | None, recording: Path) -> None:
    newest = "number = (SELECT MAX(number) FROM checkpoints WHERE session_id = 'rover')"
    damage = f"UPDATE checkpoints SET data = substr(data, 1, 40) WHERE {newest}"
    if postgres:
        postgres.run("psql", "-c", damage, store)
    else:
        with contextlib.closing(sqlite3.connect(store)) as database, database:
            database.execute(damage)
    server = Server(store)
    expect(server.run("map", "save", "rover", "map0").returncode == 0, "an older checkpoint is read")
    robot = server.feed(recording, "rover")
    server.await_tracking("rover")
    expect(server.session("rover")["map_id"] == 1, "the robot goes on in the same map")
    robot.kill()
    server.process.kill()
    print("damaged checkpoint: the robot went on in the one before")


def check_full_disk(recording: Path, folder: Path) -> None:
    """The store is on a small file system that only its server sees."""
    disk = folder / "disk"
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=16m none "$0" && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(disk)]
    server = Server(str(disk / "db"), prefix)
    server.feed(recording, "full")
    server.await_tracking("full")
    expect(server.run("map", "save", "full", "kept").returncode == 0, "there is room at first")
    server.run("map", "export", "kept", folder / "before")
    filler = Path(f"/proc/{server.process.pid}/root{disk}/filler")
    with contextlib.suppress(OSError):
        filler.write_bytes(bytes(16 << 20))
    failed = server.run("map", "save", "full", "kept")
    expect("kept was not saved" in failed.stderr and "disk is full" in failed.stderr, "the save fails clearly")
    tracked = server.session("full")["counts"]["tracked"]
    eventually(lambda: server.session("full")["counts"]["tracked"] > tracked, "tracking goes on")
    server.run("map", "export", "kept", folder / "after")
    expect((folder / "after").read_bytes() == (folder / "before").read_bytes(), "the map is kept")
    filler.unlink()
    expect(server.run("map", "save", "full", "kept").returncode == 0, "saves resume")
    print("full disk: tracking went on, and the save said:", failed.stderr.strip())


def check_freeze(postgres: Postgres, recording: Path) -> None:
    frozen, other = Server(postgres.url), Server(postgres.url)
    frozen.feed(recording, "rover")
    frozen.await_tracking("rover")
    eventually(lambda: other.session("rover")["connected"], "each server sees the whole fleet")
    frozen.process.send_signal(signal.SIGSTOP)
    robot = other.feed(recording, "rover")
    other.await_tracking("rover")
    robot.kill()
    other.process.terminate()
    other.process.wait()
    before = checkpoints(postgres.url, postgres)
    frozen.process.send_signal(signal.SIGCONT)
    owner = f"/{other.process.pid}"
    eventually(lambda: frozen.session("rover")["server"].endswith(owner), "the thawed one yields")
    frozen.process.terminate()
    frozen.process.wait()
    expect(checkpoints(postgres.url, postgres) == before, "the thawed server overwrote nothing")
    print("freeze and thaw: nothing overwritten")


def check_outage(postgres: Postgres, recording: Path) -> None:
    server = Server(postgres.url)
    server.feed(recording, "outage")
    server.await_tracking("outage")
    postgres.stop()
    failed = server.run("map", "save", "outage", "map0")
    expect("map0 was not saved" in failed.stderr, "a save without the database fails clearly")
    tracked = server.session("outage")["counts"]["tracked"]
    eventually(lambda: server.session("outage")["counts"]["tracked"] > tracked, "tracking goes on")
    postgres.start()
    eventually(lambda: server.run("map", "save", "outage", "map0").returncode == 0, "saves resume")
    print("outage: tracking went on, and the save said:", failed.stderr.strip())


@contextlib.contextmanager
def scratch(kind: str) -> Iterator[tuple[Path, Postgres | None]]:
    with tempfile.TemporaryDirectory() as name:
        postgres = Postgres(Path(name) / "postgres") if kind == "postgresql" else None
        try:
            if postgres:
                postgres.start()
            yield Path(name), postgres
        finally:
            for child in children:
                child.kill()
                child.wait()
            if postgres:
                postgres.stop()


def main() -> None:
    if sys.argv[1:2] not in (["sqlite"], ["postgresql"]):
        sys.exit(__doc__)
    with scratch(sys.argv[1]) as (folder, postgres):
        recording = folder / "room"
        start("monoslam", "simulate", recording, "--width", "320", "--frames", "100").wait()
        # To and fro, for longer than any check takes.
        frames = [*range(99), *range(99, 0, -1)] * 30
        lines = [f"{i / 30:.6f} rgb/{frame:06}.jpg\n" for i, frame in enumerate(frames)]
        (recording / "rgb.txt").write_text("".join(lines))
        if postgres:
            environment = {**os.environ, "MONOSLAM_TEST_POSTGRES": postgres.url}
            tests = [str(BUILD / "tests/bin/store_test"), "--gtest_filter=Store.*", "--gtest_brief=1"]
            subprocess.run(tests, env=environment, check=True)
            postgres.run("psql", "-c", "TRUNCATE maps, sessions CASCADE", postgres.url)
        store = postgres.url if postgres else str(folder / "db")
        check_kills(store, postgres, recording, folder)
        check_damage(store, postgres, recording)
        if postgres:
            check_freeze(postgres, recording)
            check_outage(postgres, recording)
        else:
            check_full_disk(recording, folder)


if __name__ == "__main__":
    main()
