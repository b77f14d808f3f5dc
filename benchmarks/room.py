"""Twenty visitors press Run together, while one more clicks around in a real browser. All on loopback.

python -m benchmarks.room
"""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from benchmarks.measure import row, table
from tests.ui.driver import Tab, open_browser, serve
from tests.ui.wire import Visitor

_VISITORS = 20
_KEPT_SECONDS = 5
_TIME_A_CLICK = """async ([label, answer]) => {
    const sidebar = document.querySelector("[data-testid=stSidebar]");
    const started = performance.now();
    [...sidebar.querySelectorAll("button")].find((button) => button.textContent === label).click();
    while (!sidebar.textContent.includes(answer)) await new Promise((resume) => setTimeout(resume, 10));
    return (performance.now() - started) / 1e3;
}"""


def run_to_the_end(visitor: Visitor) -> float:
    started = time.perf_counter()
    visitor.press("Run")
    visitor.wait_for("Finished")
    return time.perf_counter() - started


def main() -> None:
    with serve(STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL=str(_KEPT_SECONDS)) as server, open_browser() as browser:

        def megabytes() -> str:
            return f"{psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB"

        tab = Tab(browser, server.url)
        tab.run()
        before = megabytes()
        visitors = [Visitor(server, query=f"seed={seed}") for seed in range(_VISITORS)]
        clicks: list[float] = []
        with ThreadPoolExecutor(_VISITORS) as room:
            runs = [room.submit(run_to_the_end, visitor) for visitor in visitors]
            while not all(run.done() for run in runs):
                modes = 2 + len(clicks) % 2
                clicks.append(tab.page.evaluate(_TIME_A_CLICK, [str(modes), f"D = {modes}, as you chose"]))
                time.sleep(1)
        waits, full = [run.result() for run in runs], megabytes()
        queued = sum(any("in the queue" in status for status in visitor.statuses) for visitor in visitors)
        for visitor in visitors:
            visitor.leave()
        time.sleep(_KEPT_SECONDS + 4)
        rows = [
            row("runs finished", f"{len(waits)} of {_VISITORS}; {queued} were shown a place in the queue"),
            row("first and last to finish", f"{min(waits):.1f} s and {max(waits):.1f} s"),
            row("answer to a click, median and worst", f"{statistics.median(clicks):.2f} s and {max(clicks):.2f} s"),
            row("server memory before, with all present, and after", f"{before}, {full}, {megabytes()}"),
        ]
    print(table(("measure", "result"), rows))


if __name__ == "__main__":
    main()
