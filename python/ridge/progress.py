"""Shows how a job is doing."""

import sys
import time
from collections.abc import Callable
from typing import NoReturn

from tqdm import tqdm

from ridge.values import Json

# True or False for a bar or none, None for a bar where a person watches, or a function that takes each status.
Progress = bool | Callable[[Json], object] | None

# Reasons to wait come and go in a job's first moments.
SECONDS_BEFORE_REASONS = 3
BAR = "{desc} {bar:20} {n}/{total} points [{elapsed}]{postfix}"


class Display:
    def __init__(self, progress: Progress) -> None:
        self._callback = progress if callable(progress) else None
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._has_bar = is_watched if progress is None else progress is True
        self._tells_reasons = progress is None or progress is True
        self._bar: tqdm[NoReturn] | None = None
        self._start, self._told = time.monotonic(), ""

    def show(self, status: Json) -> None:
        if self._callback:
            self._callback(status)
        if self._has_bar and (self._bar is not None or status["state"] in ("queued", "running")):
            self._draw(status)
        reason = status["waiting"] or ""
        is_news = reason not in ("", self._told) and not reason.endswith("are busy")
        if self._tells_reasons and is_news and time.monotonic() - self._start > SECONDS_BEFORE_REASONS:
            tqdm.write(f"waiting: {_line(reason)}", file=sys.stderr)
            self._told = reason

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _draw(self, status: Json) -> None:
        gases = status["gases"]
        done, most = (sum(gas[count] for gas in gases) for count in ("high_level_points", "max_points"))
        if self._bar is None:
            # The plain bar, as a notebook's own needs ipywidgets.
            self._bar = tqdm(total=most, desc=_line(status["name"]), bar_format=BAR, miniters=0, mininterval=0.5)
        stages = ", ".join(f"{gas['name']}: {gas['stage']}" for gas in gases)
        # A job that meets its tolerance ends before its budget does.
        self._bar.total = done if status["state"] == "succeeded" else most
        self._bar.set_postfix_str(_line(stages), refresh=False)
        self._bar.update(done - self._bar.n)


def _line(text: str) -> str:
    """Other people's text must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
