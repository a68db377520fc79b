"""The `pitstop` command."""

import signal
import sys

from . import _native

# In seconds. A router whose store is in Python waits this long for a shadow that is too.
_SWITCH_INTERVAL = 2e-5


def main() -> None:
    # Python's own handler would wait for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if "run" in sys.argv:
        sys.setswitchinterval(_SWITCH_INTERVAL)
    sys.exit(_native.main(["pitstop", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
