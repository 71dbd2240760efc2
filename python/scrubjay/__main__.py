"""The `scrubjay` command."""

import signal
import sys

from ._native import run_command


def main() -> None:
    # The interpreter's own handler would only run once the command had returned.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(run_command(["scrubjay", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
