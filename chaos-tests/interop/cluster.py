"""Three node processes on a random loopback network, and ways to wait for them."""

import json
import os
import random
import subprocess
import time


def until(what, check, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"never: {what}"
        time.sleep(0.05)
    return result


def bumpless(*words, check=True):
    command = [os.environ["BUMPLESS"], *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 or not check, done.stderr
    return done


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        self.network = f"127.{random.randint(1, 250)}.{random.randint(1, 250)}"
        self.hosts = {name: f"{self.network}.{n}" for n, name in enumerate("abc", 1)}
        self.processes = {}
        nodes = [f"--node={name}={host}:7400" for name, host in self.hosts.items()]
        # A long lease: these tests are about protocols, and must pass on a busy machine.
        bumpless("init", folder, *nodes, "--heartbeat=200ms", "--lease=2s")

    def start(self, name):
        with open(self.folder / f"{name}.log", "a") as log:
            command = [os.environ["BUMPLESS"], "node", self.folder / name]
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def call(self, *words, check=True):
        return bumpless("--profile", self.folder / "admin", "--retry-for=60s", *words, check=check)

    def get(self, *names):
        """Each signal's value, or None if it is not good."""
        readings = json.loads(self.call("get", *names, "--json").stdout)
        return [readings[n]["value"] if readings[n]["quality"] == "good" else None for n in names]

    def apply(self, project):
        path = self.folder / "project.toml"
        path.write_text(f'name = "interop"\n[tasks.main]\nperiod = "50ms"\n{project}')
        self.call("apply", path)

    def master(self):
        """Waits until every running node is master or standby."""

        def settled():
            status = json.loads(self.call("status", "--json", check=False).stdout or "{}")
            nodes = status.get("nodes", [])
            ready = {node["name"] for node in nodes if node["role"] in ("master", "standby")}
            return ready == set(self.processes) and status["master"] in ready and status["master"]

        return until("a settled cluster", settled)

    def standby(self):
        return min(set(self.processes) - {self.master()})
