"""Spark's own servers as processes of this machine, bound to the loopback address."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pyspark

HOME = Path(pyspark.__file__).parent
HOST = "127.0.0.1"
QUICK_JAVA = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
ENVIRONMENT = os.environ | {
    "SPARK_HOME": str(HOME),
    "SPARK_LOCAL_IP": HOST,
    "PYSPARK_PYTHON": sys.executable,
    "SPARK_DAEMON_JAVA_OPTS": f"{QUICK_JAVA} -Dspark.master.rest.enabled=false",
}


def options(settings):
    usual = {
        "spark.driver.host": HOST,
        "spark.driver.bindAddress": HOST,
        "spark.driver.extraJavaOptions": QUICK_JAVA,
        "spark.executor.extraJavaOptions": QUICK_JAVA,
        "spark.sql.shuffle.partitions": "4",
        "spark.ui.enabled": "false",
    }
    return [word for name, value in (usual | settings).items() for word in ("--conf", f"{name}={value}")]


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


def wait_for(found, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "Spark did not get there"
        time.sleep(0.02)
    return result


@contextmanager
def running(command, log, ready="", environment=ENVIRONMENT):
    """With all that it starts, which ends with it."""
    with log.open("wb") as file:
        command = list(map(str, command))
        process = subprocess.Popen(
            command, stdout=file, stderr=file, cwd=log.parent, env=environment, start_new_session=True
        )
    try:
        wait_for(lambda: ready in log.read_text() or process.poll() is not None)
        assert ready in log.read_text(), log.read_text()
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@contextmanager
def standalone(folder):
    """A master, and a worker with room for two executors. Gives the master's address and the worker's process."""
    address = f"spark://{HOST}:{(port := free_port())}"
    start, own = HOME / "bin/spark-class", ["--host", HOST, "--webui-port", 0]
    master = [start, "org.apache.spark.deploy.master.Master", *own, "--port", port]
    worker = [start, "org.apache.spark.deploy.worker.Worker", *own, "--cores", 2, "--work-dir", folder]
    with (
        running(master, folder / "master.log", "I have been elected leader"),
        running([*worker, "--memory", "2g", address], folder / "worker.log", "Successfully registered") as process,
    ):
        yield address, process


def children(pid):
    """Linux alone tells."""
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        try:
            found += map(int, listing.read_text().split())
        except OSError:  # the thread has ended
            continue
    return found


def kill_an_executor_in_a_task(worker, driver_log, after):
    """Once `after` tasks have been started, it stops the executor of the next, and kills it if that is unfinished."""
    while True:
        after = wait_for(lambda least=after: len(found := _started(driver_log)) > least and len(found))
        task, executor = _started(driver_log)[-1]
        [pid] = [each for each in children(worker.pid) if f"--executor-id\0{executor}\0" in _command(each)]
        os.kill(pid, signal.SIGSTOP)
        time.sleep(0.5)
        if not re.search(rf"Finished task .*\(TID {task}\)", driver_log.read_text()):
            os.kill(pid, signal.SIGKILL)
            return
        os.kill(pid, signal.SIGCONT)


def _started(log):
    return re.findall(r"Starting task .*?\(TID (\d+)\) \(\S+,\s*executor (\d+)", log.read_text())


def _command(pid):
    return Path(f"/proc/{pid}/cmdline").read_text()
