"""The teacher's page: its links open what they say, and its worked answers are right."""

import re
from urllib.parse import parse_qsl

import pytest

from inpaint.ui.learn.page import LESSONS
from tests.ui.driver import APP
from tests.ui.test_pages import open_page

TEXT = (APP.parent / "docs/teaching.md").read_text("utf-8")
LINKS = [(page, dict(parse_qsl(query))) for page, query in re.findall(r"localhost:8501/(\w*)\??([^)\s]*)\)", TEXT)]


def test_the_plan_reaches_every_lesson_with_settings_that_it_has():
    queries = [query for page, query in LINKS if page == "learn"]
    assert {query["lesson"] for query in queries} == set(LESSONS)
    for query in queries:
        settings = LESSONS[query["lesson"]].read(query)[1] | {"lesson": query["lesson"]}
        assert {name: str(settings[name]) for name in query} == query


def test_the_plans_other_links_are_understood():
    for page, query in LINKS:
        assert page == "learn" or not open_page(page or "photos", **query).info, query


@pytest.mark.filterwarnings("ignore::inpaint.errors.InpaintWarning")
def test_the_six_worked_answers_hold():
    preamble, *answers = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)
    assert ["assert" in answer for answer in answers] == [True] * 6
    scope = {}
    for number, code in enumerate([preamble, *answers]):
        exec(compile(code, f"exercise {number}", "exec"), scope)
