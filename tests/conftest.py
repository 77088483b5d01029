import os

import pytest


@pytest.fixture(autouse=True)
def private_environment(tmp_path_factory, monkeypatch):
    """No test sees the user's keys, provider addresses or saved runs."""
    home = tmp_path_factory.mktemp("home")
    for kind in ("STATE", "CONFIG", "CACHE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(home / kind.lower()))
    for name in list(os.environ):
        if name.upper().endswith(("_API_KEY", "_APIKEY", "_API_BASE", "_BASE_URL", "_PROXY")) or name == "NO_COLOR":
            monkeypatch.delenv(name)
