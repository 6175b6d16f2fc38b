"""A script that outlives the owner of an embedded Ray, however it ends, and clears up after it.

It reads the process groups that the owner started, a line each, until a blank line or the owner's death. Left
to themselves, Ray's agents would spend a minute looking for the servers that died with the owner.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress
from itertools import takewhile

if __name__ == "__main__":
    for group in list(takewhile(str.strip, sys.stdin)):
        with suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)
    shutil.rmtree(sys.argv[1], ignore_errors=True)
