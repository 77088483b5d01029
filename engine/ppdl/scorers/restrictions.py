"""What a process gives up before it runs a model's code. It imports nothing of ours, and starts quickly.

As a script it takes the arguments of `restrict` as a Python literal, and then becomes the command that follows.
"""

import contextlib
import ctypes
import errno
import os
import stat
import struct
import sys

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_READ = 0b1101
_OF_A_FILE = 0b100_0000_0000_0111
_EVERYTHING = (1 << 15) - 1
_DEVICES = (1 << 6) | (1 << 11)
_SIGNALS_AND_SOCKETS = 0b11
# For each machine: its mark, and the calls that are refused: socket, setsid, setpgid, io_uring_setup, add_key,
# request_key and keyctl. Then those that Landlock does not cover, and that are made to do nothing: the families of
# chmod, chown, utime and xattr.
_SYSTEM_CALLS = {
    "x86_64": (
        0xC000003E,
        (41, 112, 109, 425, 248, 249, 250),
        (90, 91, 268, 452, 92, 93, 94, 260, 132, 235, 261, 280, 188, 189, 190, 197, 198, 199, 463, 466),
    ),
    "aarch64": (
        0xC00000B7,
        (198, 157, 154, 425, 217, 218, 219),
        (52, 53, 452, 54, 55, 88, 5, 6, 7, 14, 15, 16, 463, 466),
    ),
}
# For each machine: socketpair; and the calls that change the process named by their first argument, where 0 is the
# caller: prlimit, sched_setparam, sched_setscheduler, sched_setaffinity and sched_setattr; and setpriority.
_WITH_ARGUMENTS = {"x86_64": (53, (302, 142, 144, 203, 314), 141), "aarch64": (199, (261, 118, 119, 122, 274), 140)}
_STREAM, _SEQUENCED_PACKETS, _TYPE_BITS = 1, 5, 0xF


def restrict(limits: dict[str, int], readable: list[str] | None) -> None:
    """With `readable`, nothing else can be read, and only the working folder written."""
    if sys.platform != "win32":
        import resource

        if readable is not None:
            _confine(readable)
        for name, most in limits.items():
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (most, most))


def has_landlock() -> bool:
    """Before version 3 it could not keep a file from being truncated."""
    try:
        return sys.platform == "linux" and os.uname().machine in _SYSTEM_CALLS and _landlock_version() >= 3
    except OSError:
        return False


def _landlock_version() -> int:
    return _call("syscall", _CREATE_RULESET, 0, 0, 1)


def _call(name: str, *arguments: int | bytes) -> int:
    if sys.platform != "linux":
        raise OSError("this is not Linux")
    function = getattr(ctypes.CDLL(None, use_errno=True), name)
    result: int = function(*(ctypes.c_long(each) if isinstance(each, int) else each for each in arguments))
    if result < 0:
        raise OSError(ctypes.get_errno(), f"cannot set up the sandbox: {os.strerror(ctypes.get_errno())}")
    return result


def _confine(readable: list[str]) -> None:
    scopes = _SIGNALS_AND_SOCKETS if _landlock_version() >= 6 else 0
    rules = _call("syscall", _CREATE_RULESET, struct.pack("QQQ", _EVERYTHING, 0, scopes), 24, 0)
    rights = dict.fromkeys([*readable, "/proc/self"], _READ) | {".": _EVERYTHING & ~_DEVICES, os.devnull: _OF_A_FILE}
    # What /dev/stdin and its like lead to. The process has these open already.
    rights |= {f"/proc/self/fd/{stream}": _OF_A_FILE for stream in range(3) if stat.S_ISREG(os.fstat(stream).st_mode)}
    for path, allowed in rights.items():
        if sys.platform == "linux" and os.path.exists(path):
            place = os.open(path, os.O_PATH)
            allowed &= _EVERYTHING if os.path.isdir(path) else _OF_A_FILE
            _call("syscall", _ADD_RULE, rules, 1, struct.pack("=Qi", allowed, place), 0)
            os.close(place)
    _call("prctl", 38, 1, 0, 0, 0)  # no new privileges
    _call("capset", struct.pack("Ii", 0x20080522, 0), bytes(24))  # nor root's old ones
    _call("syscall", _RESTRICT_SELF, rules, 0)
    os.close(rules)
    _filter_system_calls()


def _filter_system_calls() -> None:
    """No sockets but connected pairs, no say over other processes, and no way out of the check's process group."""
    if sys.platform != "linux":
        return
    load, if_equal, if_at_least, mask, give, failure, allow = 0x20, 0x15, 0x35, 0x54, 0x06, 0x50000, 0x7FFF0000
    mark, refused, ignored = _SYSTEM_CALLS[os.uname().machine]
    refuse = (give, 0, 0, failure | errno.EPERM)
    steps = [(load, 0, 0, 4), (if_equal, 1, 0, mark), refuse, (load, 0, 0, 0), (if_at_least, 0, 1, 1 << 30), refuse]
    for numbers, verdict in ((refused, refuse), (ignored, (give, 0, 0, failure))):
        steps += [step for number in numbers for step in ((if_equal, 0, 1, number), verdict)]
    pair, of_a_process, priority = _WITH_ARGUMENTS[os.uname().machine]
    first, second, let = (load, 0, 0, 16), (load, 0, 0, 24), (give, 0, 0, allow)
    # One of a pair for datagrams can still send to any other socket, by its path.
    is_connected = [second, (mask, 0, 0, _TYPE_BITS), (if_equal, 2, 0, _STREAM), (if_equal, 1, 0, _SEQUENCED_PACKETS)]
    is_itself = [first, (if_equal, 1, 0, 0)]
    conditions = {pair: is_connected, priority: [first, (if_equal, 0, 2, 0), second, (if_equal, 1, 0, 0)]}
    for number, condition in (conditions | dict.fromkeys(of_a_process, is_itself)).items():
        steps += [(if_equal, 0, len(condition) + 2, number), *condition, refuse, let]
    steps.append(let)
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    _call("prctl", 22, 2, struct.pack("HP", len(steps), ctypes.addressof(program)), 0, 0)


if __name__ == "__main__":
    restrict(*eval(sys.argv[1]))  # our own literal; a parser would take longer to import than all the rest
    os.execv(sys.argv[2], sys.argv[2:])
