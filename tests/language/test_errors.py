import pytest

import ppdl


def only_problem(report):
    (failure,) = report.errors
    return failure.problem


def test_an_error_shows_its_place_line_cause_and_suggestion(run):
    assert str(only_problem(run("lastOf:\n- text: a\n  contribut: []"))).splitlines() == [
        'main.pdl:3:3: unknown field "contribut"',
        "  3 |   contribut: []",
        "    |   ^",
        '  hint: did you mean "contribute"?',
    ]


@pytest.mark.parametrize(
    ("program", "place", "words"),
    [
        ("modle: m\ninput: hi", (1, 1), 'did you mean "model"?'),
        ("defs: {plan: a}\ntext: |\n  One.\n  Two ${ plna }", (4, 10), 'did you mean "plan"?'),
        ('data: ${ {"a": 1} }', (1, 14), '": " inside an unquoted expression'),
        ('lastOf:\n- ${ {"a": 1} }', (2, 10), '": " inside an unquoted expression'),
        ("lastOf:\n- Question: ${ 1 }", (2, 3), "quotes"),
        ("array: [${ 1 }]", (1, 10), "needs quotes"),
        ("lastOf:\n\t- a", (2, 1), "a tab"),
        ("text: a\ntext: b", (2, 1), 'duplicate key "text"'),
        ("text: a\nmodel: b", (2, 1), "already"),
        ("model: m\ntemperature: 1", (2, 1), '"parameters"'),
        ("code: x = 1", (1, 1), 'sets no "result"'),
        ("code: |\n  x = 1\n  y = x / 0\n  result = y", (3, 3), "ZeroDivisionError"),
        ("code: |\n  def f():\n      return [][0]\n  result = f()", (3, 7), "IndexError"),
        ("code: |\n  x = 1\n  y = ${ 1 } / 0", (3, 3), "ZeroDivisionError"),
        ("code: |\n  x = 1\n  y = (", (3, 3), "SyntaxError"),
        ("defs: {total: 1}\ncode: result = totl", (2, 7), 'did you mean "total"?'),
        ("data: ${ 1 | lenght }", (1, 14), 'did you mean "length"?'),
        ("data: ${ 1", (1, 7), "never closed"),
        ("data: a\nspec: strng", (2, 7), 'did you mean "string"?'),
        ("data: {a: [x]}\nspec: {a: [int]}", (2, 1), "at a[0], 'x' is not of type 'integer'"),
        ("text: a\n---\ntext: b", (2, 1), "more than one YAML document"),
        ("```yaml\ntext: a\n```", (1, 1), "Markdown fence"),
        ("def: x\ntext:\u00a0a\nrole: user", (2, 6), "no-break space"),
        ("# nothing", (1, 1), "empty"),
    ],
)
def test_a_mistake_is_pointed_at_and_explained(run, program, place, words):
    problem = only_problem(run(program))
    assert (problem.position.line, problem.position.column) == place
    assert words in f"{problem.message} {problem.hint}"


def test_a_failure_inside_calls_and_imports_shows_the_chain(run, write):
    write('defs:\n  f: {function: {}, return: "${ 1 / 0 }"}\n  x: {call: "${ f }"}', "lib.pdl")
    problem = only_problem(run("defs:\n  lib: {import: lib}"))
    assert str(problem.position) == "lib.pdl:2:30"
    assert problem.chain == ('in the call to "f" at lib.pdl:3:7', 'in the import of "lib.pdl" at main.pdl:2:9')


@pytest.mark.parametrize("field", ["parser: jsonl", "spec: int"])
def test_the_offending_text_is_quoted_and_shortened(run, field):
    message = only_problem(run(f"data: ${{ 'start' ~ 'x' * 5000 }}\n{field}")).message
    assert "startxxx" in message
    assert len(message) < 250


BOMB = "a: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("[" * 50_000, "nested deeper than the limit"),
        (BOMB, "aliases expand past the limit"),
        ("&a [*a]", "names no anchor"),
        ("x" * (8 * 2**20 + 1), "larger than the limit"),
        ("include: main.pdl", "cycle: main.pdl → main.pdl"),
        ("import: other", "cycle: main.pdl → other.pdl → main.pdl"),
        ('{defs: {f: {function: , return: {call: "${ f }"}}}, call: "${ f }"}', "limit of 20,000"),
        ('{defs: {f: {function: , return: "${ f() }"}}, call: "${ f }"}', "limit of 400"),
        ("{defs: {f: {function: , return: {code: result = f()}}}, code: result = f()}", "limit of 400"),
    ],
    ids=lambda value: value[:20],
)
def test_past_a_limit_the_refusal_is_clear(run, write, program, words):
    write("import: main", "other.pdl")
    problem = only_problem(run(program))
    assert words in problem.message
    assert len(str(problem)) < 600


def test_nesting_just_inside_the_limit_runs(run):
    assert run("{text: " * 198 + "deep" + "}" * 198).best == "deep"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_programs_and_read_files_work_as_people_save_them(tmp_path, encoding, line_end):
    folder = tmp_path / "mes données"
    folder.mkdir()
    for name, text in {"main.pdl": "---\ntext:\n- |\n  café €\n- read: é t.txt\n", "é t.txt": "naïve\nend"}.items():
        (folder / name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert ppdl.run(folder / "main.pdl").best == "café €\nnaïve\nend"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("é\n".encode() + b"\xe9", "mixes UTF-8"),
        ("Привет".encode("cp1251"), "old code page"),
        ("café".encode("gbk"), "old code page"),
        (b"a\n\x81", "not UTF-8, UTF-16 or Windows-1252"),
        (b"text: a\0b c d", "NUL"),
    ],
)
def test_a_file_whose_encoding_is_in_doubt_is_refused_with_the_cause(tmp_path, content, words):
    (tmp_path / "main.pdl").write_bytes(content)
    assert words in only_problem(ppdl.run(tmp_path / "main.pdl")).message
