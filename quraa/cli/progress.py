"""Progress on standard error, once the work has gone on long enough for someone to wonder."""

import sys
import threading

from quraa.report.wording import printable

_SPINNER_AFTER = 1.0
_LOG_EVERY = 10.0


class Progress:
    def __init__(self) -> None:
        self._activity = "working"
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._spin if sys.stderr.isatty() else self._log, daemon=True)

    def update(self, activity: str) -> None:
        self._activity = printable(activity)

    def __enter__(self) -> "Progress":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()

    def _log(self) -> None:
        while not self._done.wait(_LOG_EVERY):
            print(f"quraa: {self._activity}", file=sys.stderr, flush=True)

    def _spin(self) -> None:
        if self._done.wait(_SPINNER_AFTER):
            return
        from rich.live import Live
        from rich.spinner import Spinner

        from quraa.report.screen import console_for, text

        console = console_for(sys.stderr)
        spinner = Spinner("line" if console.options.ascii_only else "dots")
        with Live(
            spinner,
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not self._done.wait(0.1):
                spinner.update(text=text(self._activity))
                live.refresh()
