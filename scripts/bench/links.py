"""Proxies on loopback that fail as networks do, and real nginx."""

import contextlib
import random
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import until

PLAIN_LOCATION = "location /ridge/ { proxy_pass http://127.0.0.1:7433/; }"


class Link:
    """A proxy on loopback that can be cut."""

    def __init__(self, connect: Callable[[], socket.socket]) -> None:
        self.listener, self.connect, self.down_until = socket.create_server(("127.0.0.1", 0)), connect, 0.0
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.open: set[socket.socket] = set()
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self) -> None:
        while True:
            near, _ = self.listener.accept()
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            try:
                if time.monotonic() < self.down_until:
                    raise ConnectionRefusedError
                far = self.connect()
            except (OSError, IndexError):
                near.close()
                continue
            self.open.add(near)
            for ends in ((near, far), (far, near)):
                threading.Thread(target=self.pump, args=ends, daemon=True).start()

    def pump(self, source: socket.socket, target: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                target.sendall(data)
        self.open.discard(source)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def cut(self, seconds: float) -> None:
        self.down_until = time.monotonic() + seconds
        for near in list(self.open):
            with contextlib.suppress(OSError):
                near.shutdown(socket.SHUT_RDWR)


def free_ports(count: int) -> list[int]:
    """From below the range that the kernel hands out, where no other test's socket can take them meanwhile."""
    first_ephemeral = int(Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split()[0])
    ports = []
    for port in random.sample(range(first_ephemeral // 2, first_ephemeral), 100):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            ports.append(port)
    return ports[:count]


@contextlib.contextmanager
def daemon(port: int, *command: str | Path, user: str | None = None) -> Iterator[None]:
    def listens() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, user=user) as process:
        try:
            until(listens, str(command[0]), 10)
            yield
        finally:
            process.terminate()


@contextlib.contextmanager
def nginx(folder: Path, upstream: str, location: str = PLAIN_LOCATION) -> Iterator[str]:
    """Gives the coordinator's URL behind it. Its own user must be able to write to the folder."""
    [port], kinds = free_ports(1), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    server = f"listen 127.0.0.1:{port};\n{location.replace('127.0.0.1:7433', upstream)}"
    http = f"access_log {folder}/access.log; {paths} server {{ {server} }}"
    (folder / "nginx.conf").write_text(f"daemon off; pid {folder}/pid; events {{}} http {{ {http} }}")
    with daemon(port, "/usr/sbin/nginx", "-e", folder / "error.log", "-c", folder / "nginx.conf"):
        yield f"http://127.0.0.1:{port}/ridge"
