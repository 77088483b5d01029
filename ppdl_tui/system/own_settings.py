"""Two things that only an environment variable can set. Neither is to reach a program's code or commands."""

import os

# Their leading zeros tell them from a user's own choice, which is left alone.
_HASH_SEED = "PYTHONHASHSEED", "000"
_FRAME_RATE = "TEXTUAL_FPS", "0240"


def with_fixed_hashes() -> dict[str, str]:
    """The environment for a process that runs programs. There the order of sets would otherwise defeat the seed."""
    return dict([_HASH_SEED, *os.environ.items()])


def raise_frame_rate() -> None:
    """Textual waits up to two frames after each that it draws, and a key would too. Our own tick sets the pace."""
    if _FRAME_RATE[0] not in os.environ:
        os.environ.update([_FRAME_RATE])
        os.unsetenv(_FRAME_RATE[0])  # Python still sees it, and the user's editor does not


def forget_own_settings() -> None:
    for name, value in (_HASH_SEED, _FRAME_RATE):
        if os.environ.get(name) == value:
            del os.environ[name]
