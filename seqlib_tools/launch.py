"""Where the command `seqlib` starts, before anything slow is loaded."""

import signal


def launch() -> int:
    # Ctrl-C while SciPy loads ends it without a traceback. `main` puts its own handler in.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    from .cli import main

    return main()
