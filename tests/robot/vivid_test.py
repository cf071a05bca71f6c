"""The real programs against the kernel's virtual camera, in one boot of Debian's kernel in QEMU."""

import json
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

from rig import BIN, Rig, decode, run

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "monoslam/vivid"
MODULES = ["virtio_pci", "9pnet_virtio", "9p", "vivid"]
SINGLE_PLANAR = "GREY YUYV UYVY NV12 RGB3 BA81 RG10".split()
MULTI_PLANAR = ["NM12"]
# Of red, green and blue. vivid makes its own grey by BT.709, and its YUV by BT.601.
BAYER, BT601, BT709 = (0.25, 0.5, 0.25), (0.299, 0.587, 0.114), (0.2126, 0.7152, 0.0722)
WEIGHTS = {"BA81": BAYER, "RG10": BAYER, "GREY": BT709}
# vivid's colour bars, as red, green and blue.
BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]

# The guest sees this machine's files read-only, and writes to one scratch folder.
INIT = """#!/busybox sh
for module in /modules/*; do
  case $module in
    *vivid*) /busybox insmod $module n_devs=2 multiplanar=1,2 node_types=1,1 ;;
    *) /busybox insmod $module ;;
  esac
done
/busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 host /host
/busybox mount -t 9p -o trans=virtio,msize=512000 scratch /host{scratch}
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sys /host/sys
/busybox mount -t tmpfs shm /host/mnt
/busybox ip link set lo up
/busybox chroot /host /bin/bash {job}
/busybox poweroff -f
"""


def fetch_kernel() -> None:
    """Keeps the kernel and the few modules that are needed, in their order of loading."""
    work = CACHE.with_suffix(".part")
    shutil.rmtree(work, ignore_errors=True)
    (work / "kept/modules").mkdir(parents=True)
    depends = run("apt-cache", "depends", "linux-image-amd64").decode()
    package = re.findall(r"Depends: (linux-image-\S+)", depends)[0]
    subprocess.run(["apt-get", "-qq", "download", package], cwd=work, check=True)
    run("dpkg", "--extract", next(work.glob("*.deb")), work)
    version = package.removeprefix("linux-image-")
    run("/sbin/depmod", "-b", work, version)
    needed = run("/sbin/modprobe", "-d", work, "-S", version, "--show-depends", "-a", *MODULES)
    for i, module in enumerate(dict.fromkeys(re.findall(r"insmod (\S+)", needed.decode()))):
        shutil.copy(module, work / f"kept/modules/{i:02}-{Path(module).name}")
    shutil.copy(work / f"boot/vmlinuz-{version}", work / "kept/vmlinuz")
    (work / "kept").rename(CACHE)
    shutil.rmtree(work)


def why_it_cannot_run() -> str | None:
    if platform.machine() != "x86_64":
        return "the guest is x86-64, and runs this machine's own programs"
    for tool in ("qemu-system-x86_64", "busybox", "v4l2-ctl", "djpeg", "/sbin/modprobe"):
        if not shutil.which(tool):
            return f"{tool} is missing; deploy/install-deps.sh test installs it"
    try:
        if not CACHE.exists():
            fetch_kernel()
    except (subprocess.CalledProcessError, IndexError, OSError) as error:
        return f"Debian's kernel package cannot be fetched ({error})"
    return None


def boot(folder: Path) -> Path:
    """Runs vivid_guest.sh, and returns the folder of its results."""
    root, scratch = folder / "root", folder / "scratch"
    shutil.copytree(CACHE / "modules", root / "modules")
    for new in (root / "host", scratch):
        new.mkdir()
    shutil.copy("/bin/busybox", root)
    runs = [f"0-{name}" for name in SINGLE_PLANAR] + [f"1-{name}" for name in MULTI_PLANAR]
    job = [str(Path(__file__).resolve().with_name("vivid_guest.sh")), str(BIN), str(scratch), *runs]
    (root / "init").write_text(INIT.format(scratch=shlex.quote(str(scratch)), job=shlex.join(job)))
    (root / "init").chmod(0o755)
    pack = "find . | busybox cpio -o -H newc >../initrd"
    subprocess.run(pack, shell=True, cwd=root, check=True, stderr=subprocess.DEVNULL)
    share = "local,security_model=none,multidevs=remap"
    subprocess.run(
        ["qemu-system-x86_64", *"-accel tcg -cpu max -m 768 -nic none -nographic -no-reboot".split()]
        + ["-kernel", str(CACHE / "vmlinuz"), "-initrd", str(folder / "initrd")]
        + ["-append", "console=ttyS0 quiet panic=-1 mitigations=off"]
        + ["-virtfs", f"{share},path=/,mount_tag=host,readonly=on"]
        + ["-virtfs", f"{share},path={scratch},mount_tag=scratch"],
        stdin=subprocess.DEVNULL,
        check=True,
        timeout=840,
    )
    return scratch


class VividTest(unittest.TestCase):
    results: Path

    @classmethod
    def setUpClass(cls) -> None:
        rig = Rig()
        cls.addClassCleanup(rig.close)
        cls.results = boot(rig.folder)

    def outcome(self, name: str) -> tuple[list[int], str]:
        """The times of the answered frames, and the messages, which end with the exit code."""
        lines = (self.results / f"{name}.out").read_text().splitlines()
        times_ns = [json.loads(line)["time_ns"] for line in lines]
        return times_ns, (self.results / f"{name}.err").read_text()

    def check_format(self, node: int, name: str) -> None:
        times_ns, messages = self.outcome(f"{node}-{name}")
        self.assertRegex(messages, f"(?s): {name} 320x180.*exit 0")
        self.assertTrue(times_ns)
        width, pixels = decode(min((self.results / f"{node}-{name}/rgb").iterdir()))
        greys = [pixels[170 * width + (2 * bar + 1) * width // 16] for bar in range(8)]
        self.assertGreater(greys[0] - greys[-1], 150)
        weights = WEIGHTS.get(name, BT601)
        for grey, colour in zip(greys, BARS):
            expected = sum(weight * part for weight, part in zip(weights, colour))
            self.assertAlmostEqual((grey - greys[-1]) / (greys[0] - greys[-1]), expected, delta=0.03)

    def test_every_format_shows_the_colour_bars_and_gets_an_answer(self) -> None:
        for node, names in enumerate((SINGLE_PLANAR, MULTI_PLANAR)):
            for name in names:
                with self.subTest(node=node, format=name):
                    self.check_format(node, name)

    def test_it_survives_faults_and_a_replug_in_one_session(self) -> None:
        times_ns, messages = self.outcome("faults")
        self.assertRegex(messages, "(?s)damaged.*waiting for.*is back.*plugged in.*is back.*exit 0")
        self.assertNotIn("was lost", messages)
        self.assertEqual(times_ns, sorted(set(times_ns)))
        self.assertTrue((self.results / "answered-after-replug").exists())

    def test_a_camera_in_use_is_called_so(self) -> None:
        self.assertRegex(self.outcome("busy")[1], "(?s)in use.*exit 1")


if __name__ == "__main__":
    if reason := why_it_cannot_run():
        print(f"SKIPPED: {reason}")
        sys.exit(77)
    unittest.main(verbosity=2)
