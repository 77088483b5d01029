"""Has a temporary folder removed when this process ends, even if it is killed."""

import os
import subprocess
import sys

# The shell leaves at once, so its background job is no descendant of ours, and is not ended with those. The job waits
# until our end of the pipe closes. It tries again, since a process that is being killed may still write for a moment.
_SCRIPT = """
exec 3<&0
(
  trap '' HUP INT TERM
  read _ <&3
  for try in 1 2 3; do
    [ -e "$0" ] || exit
    sleep 0.2 || sleep 1
    rm -rf "$0" || chmod -R u+rwx "$0"
  done
) &
"""


class Janitor:
    """Watches over one folder until it is dismissed. It does nothing where there is no POSIX shell."""

    def __init__(self, folder: str) -> None:
        self._lifeline: int | None = None
        if sys.platform == "win32":
            return
        theirs, self._lifeline = os.pipe()
        try:
            subprocess.run(
                ["/bin/sh", "-c", _SCRIPT, folder],
                stdin=theirs,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                start_new_session=True,
                check=False,
            )
        except OSError:
            self.dismiss()
        finally:
            os.close(theirs)

    def dismiss(self) -> None:
        """It removes whatever is left of the folder, and ends."""
        if self._lifeline is not None:
            os.close(self._lifeline)
            self._lifeline = None
