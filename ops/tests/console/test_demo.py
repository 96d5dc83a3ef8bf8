"""The demo's console, and its buttons."""

import re
import subprocess

from conftest import BINARY
from playwright.sync_api import expect


def test_the_demos_buttons_kill_restart_freeze_and_thaw(page):
    def order(verb, node, role):
        card = page.locator(f"[data-node={node}]")
        card.get_by_role("button", name=verb).click()
        page.get_by_role("dialog").get_by_role("button", name=verb).click()
        expect(card.locator(".role")).to_have_text(re.compile(role))

    command = [BINARY, "demo", "--lease=1s", "--retry-for=90s", "--json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as demo:
        try:
            page.goto(demo.stderr.readline().decode().removeprefix("Console: "))
            expect(page.get_by_role("button", name="Kill").first).to_be_enabled()
            master = page.locator(".node.master").get_attribute("data-node")
            order("Kill", master, "offline")
            order("Restart", master, "standby|master")
            master = page.locator(".node.master").get_attribute("data-node")
            order("Freeze", master, "offline")
            expect(page.locator(".node.master")).to_have_count(1)
            order("Thaw", master, "standby|master")
        finally:
            demo.terminate()
