"""Real nodes and a real console on loopback, and a browser whose every error fails the test."""

import json
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

BINARY = os.environ["BUMPLESS"]
HERE = Path(__file__).parent
# Only a failing test waits this long.
DEADLINE_S = 90

expect.set_options(timeout=DEADLINE_S * 1000)


def wait_for(check):
    give_up = time.monotonic() + DEADLINE_S
    while not (found := check()):
        assert time.monotonic() < give_up, "gave up waiting"
        time.sleep(0.2)
    return found


class Cluster:
    def __init__(self, folder, names):
        self.folder, self.processes = folder, {}
        self.net = f"127.{random.randint(1, 250)}.{random.randint(1, 250)}"
        nodes = [f"--node={name}={self.net}.{at + 1}:7400" for at, name in enumerate(names)]
        self.run("init", ".", "--heartbeat=50ms", "--lease=1s", *nodes)
        for name in names:
            self.start(name, "node", name)

    def command(self, *words):
        profile = [] if any("--profile" in word for word in words) else ["--profile=admin"]
        return [BINARY, *profile, f"--retry-for={DEADLINE_S}s", *words]

    def run(self, *words):
        command = self.command(*words, "--json")
        done = subprocess.run(command, cwd=self.folder, stdout=subprocess.PIPE, check=True)
        return json.loads(done.stdout)

    def start(self, name, *words):
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                self.command(*words), cwd=self.folder, stdout=subprocess.PIPE, stderr=log
            )
        return self.processes[name]

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.communicate()

    def console(self, profile="admin"):
        name = f"console-{len(self.processes)}"
        return self.start(name, f"--profile={profile}", "console").stdout.readline().decode()

    def apply(self, text):
        (self.folder / "project.toml").write_text(text)
        self.run("apply", "project.toml")

    def value(self, name):
        return self.run("get", name)[name]["value"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for name in list(self.processes):
            self.kill(name)


@pytest.fixture(scope="module")
def plant(tmp_path_factory, request):
    with Cluster(tmp_path_factory.mktemp("plant"), request.module.NODES) as cluster:
        rack = f"{cluster.net}.9:1502"
        # The arbiter serves registers, which makes it a device to read.
        cluster.start("rack", "arbiter", "rack", f"--listen={rack}")
        cluster.apply((HERE / "plant.toml").read_text().replace("RACK_ADDRESS", rack))
        cluster.url = cluster.console()
        yield cluster


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )


@pytest.fixture
def page(browser, request):
    page = browser.new_page(viewport={"width": 1360, "height": 850})
    page.set_default_timeout(DEADLINE_S * 1000)
    faults = []

    def check_message(message):
        # The browser also logs each refused call, which the page shows in its own way.
        if message.type == "error" and "/api/" not in message.location["url"]:
            faults.append(message.text)

    def check_request(sent):
        if not sent.url.startswith("http://127.0.0.1:"):
            faults.append(sent.url)

    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", check_message)
    page.on("request", check_request)
    if os.environ.get("CONSOLE_FROM_SOURCE"):
        for file in (HERE / "../../src/console/page").iterdir():
            page.route(f"**/{file.name}", lambda route, _, file=file: route.fulfill(path=file))
    yield page
    if folder := os.environ.get("CONSOLE_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{request.node.name}.png")
    assert page.locator("body :is(script, img[src=x], u)").count() == 0
    page.close()
    assert faults == []
