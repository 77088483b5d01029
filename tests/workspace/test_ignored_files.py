"""The copies have what the project needs and git ignores, but for secrets, and never write to the original's."""

import shutil
from pathlib import Path

import pytest

from ppdl.workspace.copies import bulk_copy, ignored, trees
from tests.workspace.conftest import everything_in, sh


@pytest.fixture(params=["own", "shared", "cloned"])
def project(request, write, monkeypatch):
    """A project whose few ignored files count as small, or as large."""
    if request.param != "own":
        monkeypatch.setattr(bulk_copy, "_FEWEST_FILES_FOR_A_PROCESS", 1)
        monkeypatch.setattr(ignored, "_MOST_OWN_ENTRIES", 0)
        monkeypatch.setattr(ignored, "_MOST_OWN_ENTRIES_OF_DEPENDENCIES", 0)
        monkeypatch.setattr(ignored, "can_clone_in", lambda folder: request.param == "cloned")
        # A plain copy stands in for a clone, which the file system of the tests may not be able to make.
        monkeypatch.setattr(ignored, "clone_tree", lambda source, target: sh(f"cp -a {source} {target}"))
    write("node_modules/\nbuild/\n*.log\n.env*\n!.env.example\nlocal/\n", "project/.gitignore")
    for name in ("main.js", "packages/own/index.js", "node_modules/dep/index.js", "node_modules/dep/ca.pem"):
        write(f"{name}\n", f"project/{name}")
    write(f"source={Path('project').resolve()}/main.js\n", "project/build/deep/paths.txt")
    sh("ln -s ../packages/own node_modules/own; ln -s $PWD/main.js node_modules/dep/absolute.js", "project")
    sh("git init -q; git add .; git commit -qm First", "project")
    return request.param


def test_writing_to_ignored_files_never_reaches_the_original(project, shell):
    before = everything_in("project")
    script = """
        cat node_modules/dep/index.js node_modules/dep/ca.pem; git status --short
        echo x >> node_modules/dep/index.js; echo x > node_modules/dep/new; echo x > node_modules/dep/absolute.js
        echo x > "$(cut -d= -f2 build/deep/paths.txt)"; rm -r build node_modules/dep/ca.pem
    """
    assert shell(script, "project").best == "node_modules/dep/index.js\nnode_modules/dep/ca.pem\n"
    assert everything_in("project") == before


def test_what_leads_to_the_projects_code_leads_to_the_particles_own(project, shell):
    script = """
        echo $2 > packages/own/index.js; echo $2 > main.js
        cat node_modules/own/index.js node_modules/dep/absolute.js "$(cut -d= -f2 build/deep/paths.txt)"
    """
    report = shell(script, "project", particles=2)
    assert sorted(answer.value for answer in report.distribution) == ["0\n0\n0\n", "1\n1\n1\n"]


def test_a_copy_of_a_particle_has_paths_of_its_own_too(project, shell):
    then = """
- factor: ${ -50 * pdl_particle_id }
- args: [sh, -c, 'echo $1 > $0/main.js; cat "$(cut -d= -f2 $0/build/deep/paths.txt)"', "${ pdl_folder }", "${ pdl_particle_id }"]
  draws: true"""  # noqa: E501
    report = shell("true", "project", then=then, algorithm="smc", particles=3)
    assert sorted(answer.value for answer in report.distribution) == ["0\n", "1\n", "2\n"]


def test_the_run_says_what_is_shared_and_that_it_was_written_to(project, write, shell):
    write("x", "project/node_modules/other/index.js")
    quiet, writing = (" ".join(shell(script, "project").warnings) for script in ("true", "touch node_modules/other/x"))
    assert ("share one private copy of" in quiet) == (project == "shared") and "wrote" not in quiet
    assert ("wrote to their shared copy of node_modules" in writing) == (project == "shared")
    assert ("leaves out changes to what git ignores: node_modules/other/x" in writing) == (project == "own")


def test_a_check_on_a_build_that_is_shared_holds_applying_back(project, write, shell):
    write("old", "project/build/lib/main.js")
    report = shell("echo new > main.js", "project", then="\n- check: cp main.js build/lib/", apply=True)
    assert ("all attempts write to one copy of build" in (report.not_applied or "")) == (project == "shared")


SECRETS = [".env", ".env.local", "build/server.key", "local/.aws/config", "local/credentials.json"]


@pytest.mark.parametrize(
    ("named", "copied"),
    [([], []), ([".env"], [".env"]), (["local/.aws/config", "*.key"], SECRETS[2:4]), (["local"], [])],
)
def test_secrets_stay_out_unless_they_are_named(project, write, shell, named, copied):
    others = [".env.example", "build/password.js", "local/notes.txt"]
    for name in [*SECRETS, *others]:
        write("x", f"project/{name}")
    script = f"for name in {' '.join([*SECRETS, *others])}; do test ! -e $name || echo $name; done"
    report = shell(script, "project", copy_ignored=named)
    assert report.best.split() == [*copied, *others]
    assert any("look like secrets are not copied" in warning for warning in report.warnings)


def test_a_secret_is_known_by_its_content_too(project, write, shell):
    write('{"openai": "sk-' + "a1" * 15 + '"}', "project/local/settings.json")
    write('{"theme": "task-oriented-and-rather-long-name"}', "project/local/editor.json")
    assert shell("ls local", "project").best == "editor.json\n"


def test_a_path_into_what_is_shared_reads_the_same_in_every_run(project, write, shell):
    write("x", "project/node_modules/other/x")
    assert shell("realpath node_modules/other/x", "project").best == "/pdl_folder/node_modules/other/x\n"


def test_an_environment_that_is_called_env_is_no_secret(repo, write, shell):
    write("*", "repo/.env/.gitignore")
    write("home = /usr/bin", "repo/.env/pyvenv.cfg")
    assert shell("cat .env/pyvenv.cfg").best == "home = /usr/bin"


def test_large_data_stays_out_unless_it_is_named_and_anything_can_be_skipped(repo, write, shell, monkeypatch):
    monkeypatch.setattr(trees, "_MOST_UNNAMED_BYTES", 100)
    write("x" * 200, "repo/build/data")
    listing = "ls -d build .venv 2>&- || true"
    report = shell(listing)
    assert report.best == ".venv\n" and "too large to copy unasked: build" in report.warnings[0]
    assert shell(listing, copy_ignored="build", skip_ignored=".venv").best == "build\n"


def test_dependencies_that_are_a_link_to_elsewhere_are_copied_and_not_linked_to(repo, write, shell):
    write("dep", "store/dep/index.js")
    sh("ln -s ../store node_modules; echo node_modules >> .gitignore", repo)
    assert shell("cat node_modules/dep/index.js; echo x > node_modules/dep/index.js").best == "dep"
    assert Path("store/dep/index.js").read_text() == "dep"


def test_a_wide_folder_that_is_linked_whole_stays_ignored(repo, write, shell, monkeypatch):
    monkeypatch.setattr(ignored, "_MOST_OWN_ENTRIES", 0)
    monkeypatch.setattr(ignored, "_MOST_LINKS_IN_A_FOLDER", 0)
    write("x", "repo/build/out")
    report = shell("cat build/out; git status --short build")
    assert (report.best, report.distribution[0].diff) == ("x", "")


def test_a_file_in_an_empty_folder_is_a_change(repo, shell):
    (repo / "empty/inner").mkdir(parents=True)
    assert shell("echo x > empty/inner/new", apply=True).applied and (repo / "empty/inner/new").exists()


def test_a_move_to_an_ignored_name_is_reported(repo, shell):
    report = shell("mkdir build; mv gone.txt build/; mv tool.sh .venv/tool.sh")
    assert "tool.sh was moved to .venv/tool.sh, which git ignores. The diff only deletes it." in report.warnings
    assert "The diff leaves out changes to what git ignores: .venv/tool.sh, build/." in report.warnings


def test_an_agent_that_drops_the_rules_does_not_propose_what_they_ignored(repo, shell):
    shutil.rmtree(repo / ".git")
    assert shell("rm .gitignore").distribution[0].diff.count("diff --git") == 1


def test_the_setup_runs_in_each_copy_and_is_no_part_of_the_diff(repo, shell):
    setup = "echo $PWD > made.txt; echo set up >> gone.txt; mkdir build; date > build/out"
    report = shell('test "$(cat made.txt)" = "$PWD"; echo b >> a.txt', setup=setup, particles=2, merge="diff")
    [answer] = report.distribution
    assert (answer.count, answer.diff.count("diff --git"), report.warnings) == (2, 1, ())


def test_a_setup_that_fails_costs_no_call(repo, run, numbered):
    report = run("model: openai/m\ninput: Hi", workspace="repo", setup="echo no such package >&2; exit 3")
    assert "exit status 3: no such package" in report.errors[0].problem.message and numbered.requests == []
    assert "--setup needs --workspace" in run("hello", setup="true").errors[0].problem.message
