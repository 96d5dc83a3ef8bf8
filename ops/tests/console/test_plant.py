"""The console as an operator uses it."""

import re

import pytest
from conftest import wait_for
from playwright.sync_api import expect
from steps import answer, press, shown, visit

NODES = "a"


def test_without_the_token_nothing_is_shown(plant, page):
    page.goto(plant.url.split("#")[0])
    expect(page.locator("#stale")).to_contain_text("Not signed in")
    expect(page.locator(".node")).to_have_count(0)
    page.goto(plant.url)
    expect(page.locator(".node")).to_have_count(1)
    assert "token" not in page.url
    page.reload()
    expect(page.locator(".project")).to_have_text("<img src=x onerror=alert(1)>")


def test_a_faceplate_writes_only_once_asked_and_shows_refusals(plant, page):
    visit(page, plant.url, "Loops")
    plate = page.locator("[data-loop=lic]")
    expect(plate).to_contain_text("<script>alert(3)</script>")
    press(plate, "Set SP of lic")
    answer(page, "Cancel", "99")
    assert plant.value("lic.sp") == 50
    press(plate, "Set SP of lic")
    answer(page, "Write", "62.5")
    expect(shown(plate, "lic.wsp")).to_have_text("62.5")

    press(plate, "Write lic.kp")
    page.get_by_label("New value").fill("-1")
    press(page, "Write")
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("Refused.*0 or more"))
    answer(page, "Write", "1.5")
    press(plate, "Write lic.ti")
    answer(page, "Write", "2500ms")
    expect(shown(plate, "lic.ti")).to_have_text("2.5s")
    assert plant.value("lic.kp") == 1.5


@pytest.mark.parametrize(
    ("loop", "manual", "auto", "out"),
    [
        ("lic", "Manual", "Auto", "out"),
        ("oven", "Manual", "Auto", "out"),
        ("flow", "MAN", "AUT", "mv"),
        ("boiler", "Manual", "Auto", "pid1"),
        ("steam", "Manual", "Auto", "out"),
    ],
)
def test_each_family_changes_mode_and_output(plant, page, loop, manual, auto, out):
    visit(page, plant.url, "Loops")
    page.get_by_role("link", name=loop, exact=True).click()
    mode = page.locator(".loop .mode")
    expect(mode).not_to_have_text("…")
    if mode.text_content() == "auto":
        press(page, manual)
        answer(page, "Change")
    press(page, f"Set OUT of {loop}")
    answer(page, "Write", "33")
    expect(shown(page, f"{loop}.{out}")).to_have_text("33")
    press(page, auto)
    answer(page, "Change")
    expect(mode).to_have_text(auto.lower())
    expect(page.get_by_label(f"Set OUT of {loop}")).to_be_disabled()


def test_the_diagram_shows_a_force_until_it_is_released(plant, page):
    visit(page, plant.url, "Strategy")
    page.locator("[data-box=constructor]").click()
    pin = page.locator('[data-pin="constructor.out"]')
    press(pin, "Force")
    answer(page, "Force", "7")
    expect(shown(page.locator(".diagram"), "constructor.out")).to_have_text("7 F")
    expect(page.locator("header")).to_contain_text("1 forced")
    press(pin, "Release")
    answer(page, "Release")
    assert plant.run("status")["forces"] == {}
    plant.run("force", "pressure", "3", "--quality=bad")
    expect(shown(page.locator(".diagram"), "constructor.in1")).to_have_text("3 B")
    plant.run("unforce", "pressure")


def test_panel_buttons_act_once_and_let_go(plant, page):
    visit(page, plant.url, "Panels")
    pump = page.locator("[data-element=pump]")
    expect(pump).to_contain_text("<u>Feed pump")
    press(pump, "Start")
    answer(page, "Start")
    assert (plant.value("pump.sw1"), plant.value("pump.start")) == (True, False)
    press(page.locator("[data-element=trim]"), "+")
    expect(shown(page, "trim.display")).to_have_text("1")

    page.get_by_role("button", name="Hold").hover()
    page.mouse.down()
    expect(shown(page, "jog.out")).to_have_class(re.compile(r"\bon\b"))
    page.mouse.up()
    wait_for(lambda: not plant.value("jog.press"))
    assert plant.value("trim.out") == 1


def test_reports_and_journals_have_a_page_that_logic_can_turn_to(plant, page):
    plant.run("set", "pump.start", "true")
    visit(page, plant.url, "Panels")
    expect(shown(page, "pump.display")).not_to_have_text("…")
    plant.run("set", "pages.goto", "2")
    report = page.locator("[data-element=batches]")
    press(report, "Add a row")
    expect(report.locator("th").nth(2)).to_have_text("<b>Mass; net = (kg)")
    expect(report.locator("td").nth(2)).to_have_text("12.5")
    expect(page.locator("[data-element=log] .lines")).to_contain_text("onerror=alert(5)>")


def test_an_alarm_is_acknowledged_shelved_and_journalled(plant, page):
    plant.run("set", "high.in", "true")
    visit(page, plant.url, "Alarms")
    expect(page.locator("footer")).to_contain_text("<img src=x onerror=alert(4)>")
    alarm = page.get_by_role("row").filter(has_text="alert(4)")
    press(alarm, "Acknowledge")
    expect(alarm).to_contain_text("Active, acknowledged")
    press(alarm, "Shelve")
    answer(page, "Shelve")
    expect(alarm).to_contain_text("shelved for 60 min")
    page.get_by_role("link", name="Journal").click()
    page.get_by_label("Filter the journal").fill("high.in")
    expect(page.locator("tbody tr")).to_have_text([re.compile("admin.*from false to true")])


def test_a_viewer_has_no_working_button(plant, page):
    plant.run("user", "issue", "vera", "--role=viewer")
    visit(page, plant.console("vera"), "Loops")
    expect(shown(page, "lic.out")).to_have_text(re.compile(r"\d"))
    expect(page.locator(".faceplate")).to_have_count(6)
    expect(page.locator("main button:enabled")).to_have_count(0)


def test_a_lost_device_shows_with_its_points(plant, page):
    visit(page, plant.url, "Devices")
    expect(page.locator("[data-device=rack] .state")).to_have_text("online")
    expect(shown(page, "rack.requests")).to_have_text(re.compile(r"^[1-9]\d*$"))
    plant.kill("rack")
    expect(page.locator("[data-device=rack] .state")).to_have_text("lost")
    expect(shown(page, "pressure")).to_have_attribute("data-mark", "B")
    expect(page.locator(".alarms")).to_contain_text("is lost")
