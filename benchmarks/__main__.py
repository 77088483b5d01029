"""Prints the table, as Markdown. Arguments choose among the groups of rows."""

import contextlib
import os
import subprocess
import sys
import tempfile

from benchmarks.rows import GROUPS, HERE


def main(wanted: list[str]) -> None:
    names = [group.__name__ for group in GROUPS]
    if not set(wanted) <= set(names):
        sys.exit(f"choose from {', '.join(names)}")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, HERE / "server.py"], text=True, **pipes) as server,
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
    ):
        address = server.stdout.readline().strip()
        os.environ.update(OPENAI_BASE_URL=address, OPENAI_API_KEY="none", no_proxy="127.0.0.1")
        os.environ.update(XDG_STATE_HOME=folder, XDG_CONFIG_HOME=folder)
        print("| Work | Against | Measured | Ratio | Target |\n|---|---|--:|--:|--:|", flush=True)
        for group in GROUPS:
            for row in group() if not wanted or group.__name__ in wanted else ():
                ratio, figures = row.measured / row.reference, f"{row.measured:.3g} / {row.reference:.3g} {row.unit}"
                verdict = f"≤ {row.target:g}{'' if ratio <= row.target else ', missed'}"
                print(f"| {row.work} | {row.against} | {figures} | {ratio:.2f} | {verdict} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
