"""Finds the file that a model's name points to."""

import os
from pathlib import Path

from ppdl.errors import did_you_mean
from ppdl.models.request import Request, SetupError


def find_model_file(request: Request, prefix: str, what: str, siblings: str) -> Path:
    """`siblings` is a glob for the files that a misspelt name may have meant."""
    name, folders = request.model.removeprefix(prefix), request.folders or (Path(),)
    for folder in folders:
        if os.path.isfile(path := folder / os.path.expanduser(name)):
            return path
    names = (entry.name for folder in folders for entry in folder.glob(siblings))
    searched = ", ".join(dict.fromkeys(str(folder.absolute()) for folder in folders))
    raise SetupError(f'cannot find {what} "{name}"', did_you_mean(name, names) or f"looked in {searched}")
