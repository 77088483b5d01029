"""Tells what kind of thing the files and folders are that git ignores."""

import fnmatch
import os
import re
from collections.abc import Iterable
from pathlib import Path

_DEPENDENCY_FOLDERS = frozenset(
    {"node_modules", "bower_components", "site-packages", "__pypackages__", "vendor", "Pods", ".yarn", ".tox", ".nox"}
)
_MARKS_OF_AN_ENVIRONMENT = ("pyvenv.cfg", "conda-meta")
CACHES = frozenset({"__pycache__", ".pytest_cache", ".mypy_cache", ".ruff_cache", ".cache", ".vite", ".DS_Store"})
"""Tools make these anew, and a stale one could hide a change."""
_SECRET_NAMES = (
    *(".env", ".env.*", ".env-*", ".env_*", "*.env", ".envrc", ".dev.vars"),
    *(".npmrc", ".pypirc", ".netrc", ".pgpass", ".htpasswd", ".git-credentials"),
    *(".ssh", ".aws", ".gnupg", ".kube", ".docker", "kubeconfig*"),
    *("id_rsa*", "id_dsa*", "id_ecdsa*", "id_ed25519*"),
    *("*.pem", "*.key", "*.p8", "*.p12", "*.pfx", "*.ppk", "*.jks", "*.keystore", "*.kdbx"),
    *("*.tfvars", "*.tfvars.json", "*.tfstate", "*.tfstate.*"),
    *("*secret*", "*credential*", "*password*", "*api_key*", "*apikey*", "*service?account*"),
    *("token", ".token", "*.token", "token.*", "*_token", "*_token.*", "auth.json"),
)
_TEMPLATE_ENDINGS = (".example", ".sample", ".template", ".dist")
_CODE_ENDINGS = (".py", ".pyi", ".js", ".mjs", ".cjs", ".ts", ".map", ".class", ".o", ".so", ".html", ".h", ".go")
_CREDENTIAL = re.compile(
    rb"-----BEGIN [A-Z ]*PRIVATE KEY|\b(sk-[\w-]{20}|sk_live_\w{16}|AKIA[0-9A-Z]{16}|gh[pousr]_\w{30}|xox[abp]-\d{8})"
)
_MOST_SEARCHED_BYTES = 2**16


class NamePatterns:
    """Shell patterns. One with a slash is matched with a path within the workspace, and any other with a name."""

    def __init__(self, patterns: Iterable[str]) -> None:
        patterns = [pattern.removeprefix("./").rstrip("/") for pattern in patterns]
        self._of_paths = _any_of([pattern.lstrip("/") for pattern in patterns if "/" in pattern])
        self._of_names = _any_of([pattern for pattern in patterns if "/" not in pattern])
        self._texts = patterns

    def match(self, path: str) -> bool:
        if not self._texts:
            return False
        return bool(self._of_paths.match(path) or self._of_names.match(path.rpartition("/")[2]))

    def lead_into(self, folder: str) -> bool:
        """Whether one of them names something inside this folder."""
        return any(text.lstrip("/").startswith(f"{folder}/") for text in self._texts)


def _any_of(patterns: list[str]) -> re.Pattern[str]:
    return re.compile("|".join(map(fnmatch.translate, patterns)) or "(?!)")


_SECRETS = NamePatterns(_SECRET_NAMES)


def is_dependency_folder(path: Path | str) -> bool:
    """Whether a package manager has filled this folder."""
    return os.path.basename(path) in _DEPENDENCY_FOLDERS or is_python_environment(path)


def is_python_environment(path: Path | str) -> bool:
    return any(os.path.exists(os.path.join(path, mark)) for mark in _MARKS_OF_AN_ENVIRONMENT)


def looks_like_a_secret(name: str, is_generated: bool) -> bool:
    """Goes by a file's name alone. In a folder of generated files, `password.js` is code like any other."""
    name = name.lower()
    if name.endswith(_TEMPLATE_ENDINGS):
        return False
    if is_generated and name.endswith(_CODE_ENDINGS):
        return False
    return _SECRETS.match(name)


def holds_a_credential(path: Path | str) -> bool:
    """Whether the start of a file has a private key, or a token in the form of a well-known service. Raises OSError."""
    with open(path, "rb") as file:
        return bool(_CREDENTIAL.search(file.read(_MOST_SEARCHED_BYTES)))
