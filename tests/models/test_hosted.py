import datetime
import re

from ppdl.models.services import hosted
from ppdl.models.services.listing import entry_for
from tests.conftest import TESTS


def test_a_retired_model_gives_way_to_its_successor_or_is_left_out(monkeypatch):
    listed = {
        "a/old": {"deprecation_date": "2030-01-01", "successor_model": "new"},
        "a/new": {"deprecation_date": "2031-01-01", "successor_model": "a/old"},
        "b/lasting": {"litellm_provider": "b"},
    }
    monkeypatch.setattr(hosted, "HOSTED", ("a/old", "b/lasting", "c/dropped"))
    monkeypatch.setattr(hosted, "entry_for", lambda model: listed.get(model, {}))
    offered = [hosted.hosted_models(datetime.date(year, 1, 1)) for year in (2029, 2030, 2031)]
    assert offered == [["a/old", "b/lasting"], ["a/new", "b/lasting"], ["b/lasting"]]


def test_the_pinned_list_has_them_all_and_the_manual_names_no_other():
    assert [model for model in hosted.HOSTED if not entry_for(model)] == []
    pages = [TESTS.parent / "README.md", *(TESTS.parent / "docs").rglob("*.md")]
    named = re.findall(r"\b(?:openai/gpt|anthropic/claude)-[\w.-]*\w", " ".join(page.read_text() for page in pages))
    assert named and set(named) <= set(hosted.HOSTED)
