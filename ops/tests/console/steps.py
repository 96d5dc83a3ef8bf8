"""What an operator does on any page."""

from playwright.sync_api import expect


def visit(page, url, tab):
    page.goto(url)
    page.locator("header").get_by_role("link", name=tab, exact=True).click()


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def answer(page, verb, text=None):
    dialog = page.get_by_role("dialog")
    if text is not None:
        dialog.get_by_label("New value").fill(text)
    press(dialog, verb)
    expect(dialog).to_have_count(0)


def shown(scope, signal):
    return scope.locator(f'[data-signal="{signal}"]')
