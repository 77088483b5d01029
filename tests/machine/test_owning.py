"""What belongs to a particle, and what its copies share."""

from pathlib import Path

import pytest

PROGRAM = """
    - def: box
      code: |
        from collections import *
        from dataclasses import *
        import array, functools, io, itertools, types, numpy
        @dataclass(slots=True)
        class Slotted:
            items: list
        @dataclass(frozen=True)
        class Frozen:
            items: list
        @dataclass(eq=False)
        class Node:
            n: int = 0
        class Plain:
            n = 0
        def closure():
            n = 0
            def count(step=1):
                nonlocal n
                n += step
                return n
            return count
        seen = []
        def note(step=1):
            seen.extend([0] * step)
            return len(seen)
        node = Node()
        result = MAKE
    - maxIterations: 3
      repeat:
      - code: "CHANGE; result = 0"
      - factor: ${ -3 * pdl_rng.random() }
      - {model: m, input: hi, parameters: {mock_response: ok}}
    - code: result = int(COUNT)
"""


def counted(run, make, change, count):
    program = PROGRAM.replace("MAKE", make).replace("CHANGE", change).replace("COUNT", count)
    report = run(program, algorithm="smc", particles=8)
    assert report.errors == () and any(len(set(ancestors)) < 8 for ancestors in report.ancestry)
    return report


@pytest.mark.parametrize(
    "case",
    [
        ("Counter()", "box['n'] += 1", "box['n']"),
        ("deque([[]], maxlen=2)", "box[0].append(1)", "len(box[0]) * (box.maxlen == 2)"),
        ("defaultdict(list)", "box['n'].append(1)", "len(box['n'])"),
        ("OrderedDict(n=[])", "box['n'].append(1)", "len(box['n'])"),
        ("ChainMap({'n': 0})", "box['n'] += 1", "box['n']"),
        ("UserList()", "box.append(1)", "len(box)"),
        ("bytearray()", "box.append(1)", "len(box)"),
        ("array.array('i')", "box.append(1)", "len(box)"),
        ("numpy.zeros(2)", "box[0] += 1", "box[0]"),
        ("types.SimpleNamespace(n=0)", "box.n += 1", "box.n"),
        ("Slotted([])", "box.items.append(1)", "len(box.items)"),
        ("Frozen([])", "box.items.append(1)", "len(box.items)"),
        ("[node, {node: 1}, {node}]", "box[0].n += box[1][box[0]]", "box[0].n * (box[0] in box[2])"),
        ("closure()", "box()", "box(0)"),
        ("[note, seen]", "box[0]()", "len(box[1])"),
        ("[seen.append, seen]", "box[0](1)", "len(box[1])"),
        ("[functools.partial(list.append, seen), seen]", "box[0](1)", "len(box[1])"),
    ],
    ids=lambda case: case[0],
)
def test_three_steps_count_to_three_in_every_copy(run, case):
    report = counted(run, *case)
    assert ([answer.value for answer in report.distribution], report.warnings) == ([3], ())


@pytest.mark.parametrize(
    ("make", "change", "kind"),
    [
        ("Plain()", "box.n += 1", "Plain"),
        ("{'deep': [Plain()]}", "box['deep'][0].n += 1", "Plain"),
        ("io.StringIO()", "box.write('x')", "StringIO"),
        ("itertools.count()", "next(box)", "count"),
        ("(n for n in range(99))", "next(box)", "generator"),
        ("Plain()", "box.n + 1", None),
    ],
)
def test_a_change_to_anything_else_gets_one_warning_at_its_line(run, make, change, kind):
    warnings = counted(run, make, change, "0").warnings
    assert [warning.partition(" that copies")[0] for warning in warnings] == [
        f"main.pdl:32:5: this changes a {kind}"
    ] * bool(kind)


def test_the_session_stays_shared_though_a_function_sees_it(run):
    change = "PDL_SESSION.log = getattr(PDL_SESSION, 'log', []); box()"
    assert counted(run, "lambda: PDL_SESSION.log.append(1)", change, "len(PDL_SESSION.log) > 8").best == 1


def test_each_particle_has_a_folder_that_is_copied_with_it_and_goes_with_the_run(run):
    program = """
        - {def: name, data: "${ pdl_folder }/steps"}
        - {def: path, code: result = pdl_folder / "steps"}
        - maxIterations: 3
          repeat:
          - code: result = open(name, "a").write("x")
          - factor: ${ -3 * pdl_rng.random() }
          - {model: m, input: hi, parameters: {mock_response: ok}}
        - array: [{code: result = path.read_text()}, {args: [cat, "${ pdl_folder }/steps"]}, "${ pdl_folder }"]
    """
    answers = [answer.value for answer in run(program, algorithm="smc", particles=8).distribution]
    assert [answer[:2] for answer in answers] == [["xxx", "xxx"]] * 8
    assert not any(Path(answer[2]).parent.exists() for answer in answers)


SPACES = """
    import dataclasses, os, sqlite3
    class Space:
        def __init__(self, root): self.root = root
        def add(self, text):
            with open(os.path.join(os.fsdecode(self.root), "f"), "a") as file: file.write(text)
        def read(self): return open(os.path.join(os.fsdecode(self.root), "f")).read()
    class Slotted:
        __slots__ = ("inner",)
        def __init__(self, root): self.inner = {"deep": [Space(root)]}
        def add(self, text): self.inner["deep"][0].add(text)
        def read(self): return self.inner["deep"][0].read()
    @dataclasses.dataclass(frozen=True)
    class Frozen(Space):
        root: str
"""
IN_A_FOLDER = """
    - {def: space, code: "import spaces, types, sqlite3; from spaces import *; MAKE"}
    - code: result = space.add("a")
    - factor: ${ 0 if pdl_particle_id == 0 else -20 }
    - {model: m, input: hi, parameters: {mock_response: ok}}
    - code: result = space.add("b")
    - code: result = space.read()
"""


@pytest.mark.parametrize(
    "make",
    [
        "result = Space(pdl_folder)",
        "result = Space(pdl_folder / '.')",
        "result = Space(pdl_folder.encode())",
        "result = Slotted(pdl_folder)",
        "result = Frozen(str(pdl_folder))",
        "own = Space(pdl_folder); result = types.SimpleNamespace(add=own.add, read=own.read)",
    ],
)
def test_an_object_that_holds_the_folder_follows_the_copy(run, write, make):
    write(SPACES, "spaces.py")
    report = run(IN_A_FOLDER.replace("MAKE", make), algorithm="smc", particles=4)
    assert ([(answer.value, answer.count) for answer in report.distribution], report.warnings) == ([("ab", 4)], ())


@pytest.mark.parametrize(
    "holding",
    [
        "result.log = open(pdl_folder / 'log', 'w')",
        "result.db = sqlite3.connect(pdl_folder / 'db', check_same_thread=False)",
        "result.paths = (path for path in [pdl_folder])",
        "vars(spaces).setdefault('ROOTS', []).append(pdl_folder)",
        "setattr(Space, f'root{pdl_particle_id}', pdl_folder)",
        "vars(PDL_SESSION)[str(pdl_particle_id)] = pdl_folder",
    ],
)
def test_one_that_cannot_follow_gets_a_warning(run, write, holding):
    write(SPACES, "spaces.py")
    report = run(IN_A_FOLDER.replace("MAKE", f"result = Space(pdl_folder); {holding}"), algorithm="smc", particles=4)
    assert sum("leads into its pdl_folder" in warning for warning in report.warnings) == 1


def test_paths_in_a_loops_list_and_results_follow_the_copy(run):
    program = """
        - def: paths
          for: {path: "${ [pdl_folder ~ '/a', pdl_folder ~ '/b', pdl_folder ~ '/c'] }"}
          repeat:
          - code: result = open(path, "a").write("x")
          - factor: ${ -3 * pdl_rng.random() }
          - ${ pdl_rng.random() }
          - ${ path }
          join: {as: array}
        - code: result = [path.startswith(pdl_folder) and open(path).read() for path in paths]
    """
    report = run(program, algorithm="smc", particles=8)
    assert [(answer.value, answer.count) for answer in report.distribution] == [(["x"] * 3, 8)]
