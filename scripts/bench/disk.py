"""A small disk of its own for a data directory, which can run full. Mounting it takes root, or sudo."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from harness import until

SUDO = [] if os.geteuid() == 0 else ["sudo"]
ROOMY = 4 << 30


class Disk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def resize(self, size: int) -> bool:
        """False if it holds more than that already."""
        command = [*SUDO, "mount", "-o", f"remount,size={size}", str(self.folder)]
        return subprocess.run(command, capture_output=True).returncode == 0

    @contextlib.contextmanager
    def full(self) -> Iterator[None]:
        until(lambda: self.resize(shutil.disk_usage(self.folder).used), "the disk to shrink", pause=0)
        try:
            yield
        finally:
            self.resize(ROOMY)


@contextlib.contextmanager
def mounted(folder: Path) -> Iterator[Disk]:
    folder.mkdir(parents=True)
    options = f"size={ROOMY},mode=700,uid={os.geteuid()}"
    subprocess.run([*SUDO, "mount", "-t", "tmpfs", "-o", options, "tmpfs", str(folder)], check=True)
    try:
        yield Disk(folder)
    finally:
        subprocess.run([*SUDO, "umount", "--lazy", str(folder)], check=True)
