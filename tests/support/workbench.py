"""A workbench on loopback, and a planner's hands on its page."""

import threading
from contextlib import contextmanager

from laneplan.workbench.server import workbench

PIXEL_OF = """
    const { x, y } = bench.map.maplibre.project(arguments[0]);
    const box = document.getElementById("map").getBoundingClientRect();
    return [Math.round(box.left + x), Math.round(box.top + y)];
"""


@contextmanager
def serving(workspace):
    with workbench(workspace, 0) as bench:
        thread = threading.Thread(target=bench.run, daemon=True)
        thread.start()
        try:
            yield bench
        finally:
            bench.stop()
            thread.join()


class Page:
    def __init__(self, browser, address):
        self.browser = browser
        browser.get(address)
        self.settle()

    def __getitem__(self, element_id):
        return self.browser.find_element("id", element_id)

    def js(self, expression, *arguments):
        return self.browser.execute_script(f"return {expression}", *arguments)

    def wait(self, expression):
        from selenium.webdriver.support.wait import WebDriverWait

        WebDriverWait(self.browser, 120, 0.1).until(lambda _: self.js(expression), f"waited for {expression}")

    def wait_for_text(self, element_id, text):
        self.wait(f"document.getElementById({element_id!r}).textContent.includes({text!r})")

    def settle(self):
        """Wait for the final answer, and give its segments."""
        self.wait("document.body.dataset.ready && document.getElementById('answer').ariaBusy === 'false'")
        return self.js("bench.answer?.segment_ids")

    def click(self, element_id):
        self[element_id].click()
        return self.settle()

    def fill(self, element_id, text):
        from selenium.webdriver import Keys

        self[element_id].send_keys(Keys.CONTROL, "a", Keys.NULL, str(text), Keys.ENTER)
        return self.settle()

    def click_map(self, lonlat):
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        self.js("bench.map.idle().then(() => true)")
        mouse = ActionBuilder(self.browser, duration=0)
        mouse.pointer_action.move_to_location(*self.browser.execute_script(PIXEL_OF, lonlat)).click()
        mouse.perform()
