"""Run the arguments as a program, then print a line of its seconds, its peak memory and its exit status.

A process inherits its parent's peak memory, so the parent is this script, which imports next to nothing.
"""

import os
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
    seconds, peak = time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"\n{seconds} {peak} {os.waitstatus_to_exitcode(status)}")
