"""A standalone Spark cluster on this machine, bound to loopback. The tests use it too."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

HOST = "127.0.0.1"


def free_port() -> int:
    with socket.create_server((HOST, 0)) as server:
        return int(server.getsockname()[1])


@contextmanager
def running(command: list[object], log: Path, ready: str, **environment: str) -> Iterator[int]:
    """A server's process group, from when its log says `ready`."""
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=output,
            env=os.environ | environment,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + 300
        while ready not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()[-3000:]}")
            time.sleep(0.2)
        yield process.pid
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def cluster(folder: Path, workers: int) -> Iterator[tuple[str, list[int]]]:
    """The master's address, and each worker's process group. A worker has one core."""
    import pyspark

    home = Path(pyspark.__path__[0])
    port = free_port()
    environment = {"SPARK_HOME": str(home), "SPARK_LOCAL_IP": HOST, "SPARK_LOCAL_DIRS": str(folder)}
    environment["SPARK_MASTER_OPTS"] = "-Dspark.master.rest.enabled=false"
    with ExitStack() as stack:

        def start(name: str, role: str, ready: str, *arguments: object) -> int:
            command = [home / "bin/spark-class", f"org.apache.spark.deploy.{role.lower()}.{role}"]
            command += ["--host", HOST, "--webui-port", 0, *arguments]
            return stack.enter_context(running(command, folder / f"{name}.log", ready, **environment))

        start("master", "Master", "New state: ALIVE", "--port", port)
        address = f"spark://{HOST}:{port}"
        size = ("--cores", 1, "--memory", "2g")
        yield (
            address,
            [
                start(
                    f"worker{n}",
                    "Worker",
                    "Successfully registered",
                    *size,
                    "-d",
                    folder / f"worker{n}",
                    address,
                )
                for n in range(workers)
            ],
        )
