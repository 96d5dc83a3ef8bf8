"""An empty cluster, then a large strategy."""

import random

from conftest import Cluster
from playwright.sync_api import expect

# Runs in the page: how many boxes there are, and how many pairs overlap.
COUNT_OVERLAPS = """async () => {
  const [{ live }, { layOut, BOX_WIDTH }] = [await import("/live.js"), await import("/layout.js")];
  const { boxes } = layOut(live.strategy);
  const meet = (a, b) =>
    Math.abs(a.x - b.x) < BOX_WIDTH && a.y < b.y + b.height && b.y < a.y + a.height;
  return [boxes.length, boxes.filter((a) => boxes.some((b) => a !== b && meet(a, b))).length];
}"""


def large_project():
    """A long chain, a wide fan, a tangle with feedback, and many small loops: 2,000 blocks."""
    draw = random.Random(1)
    lines = ["name = 'large'", "tasks.main.period = '1s'", "[blocks]"]

    def add(name, in1, in2):
        lines.append(f"{name} = {{ type = 'max', in1 = {in1!r}, in2 = {in2!r} }}")

    for at in range(400):
        add(f"chain{at}", f"chain{at - 1}.out" if at else 0, at)
        add(f"fan{at}", "fan0.out" if at else 0, at)
        add(f"knot{at}", f"knot{draw.randrange(400)}.out", f"knot{max(0, at - 9)}.out")
        lines.append(f"pid{at} = {{ type = 'pid', pv = 'lag{at}.out', sp = 50 }}")
        lines.append(f"lag{at} = {{ type = 'lag', in = 'pid{at}.out', lag = '9s' }}")
    return "\n".join(lines)


def test_two_thousand_blocks_are_laid_out_and_found(page, tmp_path):
    with Cluster(tmp_path, "a") as cluster:
        page.goto(cluster.console())
        page.get_by_role("link", name="Strategy").click()
        expect(page.locator("main")).to_contain_text("No project runs")
        cluster.apply(large_project())
        expect(page.locator(".count")).to_contain_text("Blocks: 2000")
        assert page.evaluate(COUNT_OVERLAPS) == [2000, 0]
        page.get_by_role("searchbox").fill("chain377")
        page.keyboard.press("Enter")
        expect(page.locator('.diagram [data-signal="chain377.out"]')).to_have_text("377")
        expect(page.locator("[data-box=chain377]")).to_be_in_viewport()
        assert page.locator(".box").count() < 100
        page.get_by_role("button", name="← chain376.out").click()
        expect(page.locator(".inspector h2")).to_have_text("chain376")
