"""How the page is served. These need no browser."""

import re
from pathlib import Path

import pytest

from tests.support.client import kind

FILES = sorted((Path(__file__).parents[3] / "service" / "web").iterdir())


def test_the_page_allows_only_its_own_scripts_and_calls(api):
    response = api.get("/")
    policy = response.headers["content-security-policy"]
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in policy and "unsafe" not in policy


def test_every_file_is_served_and_names_no_other_site(api):
    for file in FILES:
        response = api.get(f"/workbench/{file.name}")
        assert response.content == file.read_bytes()
        assert set(re.findall(r"https?://[^\"]*", response.text)) <= {"http://www.w3.org/2000/svg"}


@pytest.mark.parametrize("name", ["missing.js", "app.py", "..%2Fapp.py"])
def test_nothing_else_is_served(api, name):
    assert kind(api.get(f"/workbench/{name}")) == "not-found"
