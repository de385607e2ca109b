"""Starts the `rescore` command."""

import signal


def main() -> None:
    # While the commands are imported nothing can catch Ctrl-C, and there is nothing to clean up.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    from rescore import cli

    signal.signal(signal.SIGINT, handler)
    cli.main()


if __name__ == "__main__":
    main()
