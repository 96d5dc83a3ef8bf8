"""The console on three nodes, which these tests stop one after another."""

import re

from conftest import wait_for
from playwright.sync_api import expect
from steps import answer, press, shown, visit

NODES = "abc"


def test_a_switchover_is_listed(plant, page):
    visit(page, plant.url, "Cluster")
    standby = page.locator(".node.standby").first.get_attribute("data-node")
    press(page.locator(f"[data-node={standby}]"), "Switch over")
    answer(page, "Switch over")
    expect(page.locator(".failovers")).to_contain_text(f"→ {standby}")


def test_a_trend_has_the_archives_past_and_runs_through_a_failover(plant, page):
    with page.expect_response("**/api/history") as history:
        visit(page, plant.url, "Trends")
        page.get_by_label("Time span").select_option("2 hours")
    assert any(len(samples) > 5 for samples in history.value.json().values())
    page.get_by_label("Add a signal").fill("lic.wsp")
    page.keyboard.press("Enter")
    page.get_by_label("Time span").select_option("30 minutes")
    master = wait_for(lambda: (status := plant.run("status"))["redundant"] and status["master"])
    label = page.locator("canvas").get_attribute("aria-label")
    before = int(re.search(r"Failovers: (\d+)", label)[1])
    plant.kill(master)
    plant.run("set", "lic.sp", "41.25")
    expect(page.locator(".pen", has_text="lic.wsp")).to_contain_text("41.25")
    marked = re.compile(rf"Failovers: (?!{before}\.)")
    expect(page.locator("canvas")).to_have_attribute("aria-label", marked)
    expect(page.locator("header")).to_contain_text("Not redundant")
    expect(page.locator("#stale")).to_be_hidden()


def test_without_a_quorum_everything_is_stale_and_locked(plant, page):
    visit(page, plant.url, "Loops")
    change = page.get_by_label("Set SP of lic")
    expect(change).to_be_enabled()
    running = [name for name in "abc" if name in plant.processes]
    for name in running[1:]:
        plant.kill(name)
    expect(page.locator("#stale")).to_contain_text("No node is master")
    expect(shown(page, "lic.out")).to_have_css("text-decoration-line", "line-through")
    expect(page.locator("main button:enabled")).to_have_count(0)
    plant.start(running[1], "node", running[1])
    expect(change).to_be_enabled()
    for name in running[:2]:
        plant.kill(name)
    expect(page.locator("#stale")).to_contain_text("No contact")
    expect(page).to_have_title(re.compile("^STALE"))
