"""A Node project and a Python project, installed by the real npm and pip with no network, as workspaces."""

import json
import os
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.workspace.conftest import everything_in, needs, sh

pytestmark = pytest.mark.long

# The attempt that claims the marker first mends the code. The others ruin it.
ATTEMPT = 'if mkdir "$MARKER"; then echo "$0" > "$2"; else echo "$1" > "$2"; fi'
LAYOUTS = {
    "path file": '[tool.setuptools.packages.find]\nwhere = ["src"]',
    "import hook": '[tool.setuptools]\npackages = ["shop"]\npackage-dir = {shop = "src/shop", other = "lib"}',
}


@pytest.fixture
def attempts(cli, monkeypatch, write):
    monkeypatch.setenv("MARKER", str(Path("marker").resolve()))

    def attempts(check, right, wrong, file, *options):
        arguments = "-n", 3, "--workspace", "project", "--check", check, "--json", *options
        done = cli("agent", *arguments, "--", "sh", "-c", ATTEMPT, right, wrong, file)
        return json.loads(done.stdout), done.stderr

    return attempts


def python_project(write, environment, layout="path file", editable=True):
    """Its environment borrows pip, setuptools and pytest from that of the tests."""
    write(
        f'[project]\nname = "shop"\nversion = "1"\nscripts = {{total = "shop:main"}}\n{LAYOUTS[layout]}',
        "project/pyproject.toml",
    )
    write("def main(): print(1)\n", "project/src/shop/__init__.py")
    write(
        "import shop\ndef test(capsys):\n    shop.main()\n    assert capsys.readouterr().out == '2\\n'",
        "project/tests/test_shop.py",
    )
    write(".venv\n*.egg-info\n__pycache__\nbuild\n", "project/.gitignore")
    Path("project/lib").mkdir()
    sh(f"{sys.executable} -m venv --without-pip {environment}")
    packages = next(Path(environment).glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for number in range(1100):  # enough to be shared
        write("", packages / "bulk" / f"module{number}.py")
    python = Path(environment, "bin/python").absolute()
    sh(
        f"{python} -m pip install -q --no-index --no-build-isolation {'-e' * editable} . && {python} -c 'import shop'",
        "project",
    )
    sh("git init -q; git add .; git commit -qm First", "project")


def mend_python(attempts, check, *options):
    return attempts(check, "def main(): print(2)", "def main(): print(3)", "src/shop/__init__.py", *options)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "check",
    [
        ".venv/bin/python -m pytest -q",
        'test "$(.venv/bin/total)" = 2',
        'test "$(.venv/bin/python -I -c "import shop; shop.main()")" = 2',
        '. .venv/bin/activate && test "$(total)" = 2',
        'test "$(total)" = 2',
        'test "$("$ORIGINAL/.venv/bin/total")" = 2',
    ],
)
def test_python_imports_the_attempts_own_code(write, attempts, monkeypatch, layout, check):
    python_project(write, "project/.venv", layout)
    monkeypatch.setenv("ORIGINAL", str(Path("project").resolve()))
    monkeypatch.setenv("PATH", f"{Path('project/.venv/bin').resolve()}{os.pathsep}{os.environ['PATH']}")
    before = everything_in("project/.venv")
    report, said = mend_python(attempts, check, "--apply")
    assert [answer["count"] for answer in report["distribution"]] == [1] and "fails on the untouched copy" in said
    assert sh("project/.venv/bin/total") == "2\n" and everything_in("project/.venv") == before


@pytest.mark.parametrize("layout", LAYOUTS)
def test_so_does_an_environment_outside_the_project(write, attempts, layout):
    python_project(write, "outside", layout)
    report, _ = mend_python(attempts, f"{Path('outside/bin/python').absolute()} -m pytest -q", "--apply")
    assert [answer["count"] for answer in report["distribution"]] == [1] and sh("outside/bin/total") == "2\n"


def test_so_does_a_confined_check(write, attempts, cli):
    python_project(write, "project/.venv")
    options = "-n", 1, "--workspace", "project", "--sandbox", "all", "--check", 'test "$(.venv/bin/total)" = 2'
    done = cli("agent", *options, "--apply", "--", "sed", "-i", "s/1/2/", "src/shop/__init__.py")
    assert done.returncode == 0 and sh("project/.venv/bin/total") == "2\n", done.stderr


@pytest.mark.parametrize(
    ("environment", "editable", "check", "reason"),
    [
        ("project/.venv", False, ".venv/bin/total", "and not as editable"),
        ("outside", True, "{}/outside/bin/python -I -c 'import shop'", "drops PYTHONPATH"),
    ],
)
def test_where_that_cannot_be_ensured_nothing_is_applied_unasked(write, attempts, environment, editable, check, reason):
    python_project(write, environment, editable=editable)
    report, _ = mend_python(attempts, check.format(Path.cwd()), "--apply")
    assert reason in report["not_applied"] and "print(1)" in Path("project/src/shop/__init__.py").read_text()


def test_the_programs_own_python_is_warned_of_an_editable_install(write, run, monkeypatch):
    python_project(write, "outside")
    monkeypatch.setenv("VIRTUAL_ENV", str(Path("outside").resolve()))
    assert "has an editable install" in run("code: result = str(pdl_folder)", workspace="project").warnings[0]


def test_node_finds_its_packages_and_the_attempts_own_part_of_a_monorepo(write, attempts, monkeypatch):
    needs("npm")
    for name, value in {"cache": Path("cache").resolve(), "offline": "true", "update_notifier": "false"}.items():
        monkeypatch.setenv(f"npm_config_{name}", str(value))
    write(json.dumps({"name": "runner", "version": "1.0.0", "bin": "run.js"}), "runner/package.json")
    write("#!/usr/bin/env node\nrequire('./lib/0'); require(require('path').resolve(process.argv[2]))", "runner/run.js")
    for number in range(1100):  # enough to be shared
        write("", f"runner/lib/{number}.js")
    sh("npm pack --silent", "runner")
    manifest = {
        "workspaces": ["packages/*"],
        "scripts": {"test": "runner test.js"},
        "devDependencies": {"runner": "file:../runner/runner-1.0.0.tgz"},
    }
    write(json.dumps(manifest), "project/package.json")
    write(json.dumps({"name": "@shop/total", "version": "1.0.0"}), "project/packages/total/package.json")
    write("module.exports = 1\n", "project/packages/total/index.js")
    write("require('assert').equal(require('@shop/total'), 2)", "project/test.js")
    write("node_modules/\n", "project/.gitignore")
    sh("npm install --no-audit --no-fund; git init -q; git add .; git commit -qm First", "project")
    before = everything_in("project/node_modules")
    report, said = attempts(
        "npm test", "module.exports = 2", "module.exports = 3", "packages/total/index.js", "--apply"
    )
    assert [answer["count"] for answer in report["distribution"]] == [1] and "fails on the untouched copy" in said
    assert "runner test.js" in sh("npm test", "project") and everything_in("project/node_modules") == before
