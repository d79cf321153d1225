"""The manual's code blocks, and a reader who types them in, one after another."""

import contextlib
import io
import json
import math
import os
import re
import subprocess
import sys
from dataclasses import dataclass

import tomllib
from markdown_it import MarkdownIt

from harness import RIDGE, ROOT, environment, only

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]

# The only blocks that the reader leaves out, by their page and first words.
LEFT_OUT = {
    ("README.md", "scripts/setup "): "It installs Ridge, and runs these very tests.",
    ("README.md", "import ridge"): "test_python_manual.py runs it from the wheel, in a new environment.",
    ("docs/service.md", "#PBS "): "The tests have no PBS.",
    ("docs/code-map.md", "ridge submit, curl"): "It is a diagram, with nothing to run.",
    ("docs/code-map.md", "points ─► surface"): "It is a diagram, with nothing to run.",
}

NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
ESTIMATE = re.compile(rf"\(?(?<![\w.])({NUMBER})(?: ± ({NUMBER}))?(?:\)(e-?\d+))?")


@dataclass
class Block:
    page: str
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"


def parsed(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text())


def blocks(page):
    """Also those in lists and quotations, and indented ones, which have no language."""
    code = [token for token in parsed(page) if token.type in ("fence", "code_block")]
    return [Block(page, token.map[0] + 1, token.info, token.content) for token in code]


def to_run(page):
    starts = tuple(start for where, start in LEFT_OUT if where == page)
    return [block for block in blocks(page) if not block.text.startswith(starts)]


def words_and_numbers(line):
    """The line without its numbers, and each number with its error."""
    numbers = [(float(value + power), float((error or "0") + power)) for value, error, power in ESTIMATE.findall(line)]
    return ESTIMATE.sub("#", line).split(), numbers


def is_like(shown, printed):
    """Another processor may choose other poses, so a row's numbers need agree only within its errors."""
    (words, ours), (other_words, theirs) = words_and_numbers(shown), words_and_numbers(printed)
    if words != other_words:
        return False
    spread = max((error / abs(value) for value, error in ours if error), default=0)
    factor = math.exp(0.05 + 4 * spread) if spread else 1
    return all(
        a == b or a * b > 0 and 1 / factor <= a / b <= factor for (a, _), (b, _) in zip(ours, theirs, strict=True)
    )


class Reader:
    """Works through pages in one directory, with `ridge` on the PATH and where a build leaves it.

    - `sh` is run by bash, and must succeed. Its exports last.
    - `python` is run by itself, and must print something.
    - `toml` is saved under the name in its first comment. A job must pass `ridge check`. A worker's configuration must
      be used by a command of its page, or else pass `ridge doctor`.
    - `text` is output, which the blocks before it must have printed.
    """

    def __init__(self, folder, pages):
        self.folder, self.printed, self.processes = folder, "", []
        self.pending = [block for page in pages for block in to_run(page)]
        # What a reader would put in the place of the manual's words, such as a host's name.
        self.replacements = {}
        programs = folder / "target/release"
        programs.mkdir(parents=True)
        (programs / "ridge").symlink_to(RIDGE)
        path = os.pathsep.join([str(programs), os.path.dirname(sys.executable), os.environ["PATH"]])
        self.variables = environment(PATH=path)

    def follow(self, until=None):
        """Does all remaining blocks, or those before the one that holds these words."""
        while self.pending and not (until and until in self.pending[0].text):
            block = self.pending.pop(0)
            ways = {"sh": self.shell, "python": self.python, "toml": self.toml, "text": self.compare}
            assert block.language in ways, f"{block}: nothing runs a block of the language {block.language!r}"
            ways[block.language](block)
        assert self.pending or not until, f"no block holds {until!r}"

    def take(self, words):
        """The command with these words, for one that never ends, which the test must start itself."""
        self.follow(until=words)
        return self.typed(self.pending.pop(0))

    def typed(self, block):
        text = block.text
        for old, new in self.replacements.items():
            text = text.replace(old, new)
        return text

    def run(self, script, where="the test"):
        command = ["bash", "-euo", "pipefail", "-c", f"{script}\nenv -0 > {self.folder}/.variables"]
        done = subprocess.run(command, cwd=self.folder, env=self.variables, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, f"{where}:\n{script}\n{done.stdout}{done.stderr}"
        self.variables = dict(each.split("=", 1) for each in (self.folder / ".variables").read_text().split("\0")[:-1])
        self.printed += done.stdout + done.stderr
        return done.stdout

    def start(self, command):
        """Leaves a command running until the reader stops, and returns its log."""
        log = self.folder / f"process-{len(self.processes)}.log"
        with log.open("w") as file:
            command = ["bash", "-c", f"exec {command}"]
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=self.variables, stderr=file))
        return log

    def stop(self):
        while self.processes:
            process = self.processes.pop()
            process.terminate()
            process.wait(30)

    def shrink(self, name, **tables):
        """Makes a job's file cheap to run: no factors, and these tables in the place of its own."""
        job = tomllib.loads((self.folder / name).read_text()) | {"corrections": only()} | tables
        (self.folder / name).write_text(json.dumps(job))

    def shell(self, block):
        self.run(self.typed(block), block)

    def python(self, block):
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()) as stream:
            exec(compile("\n" * block.line + self.typed(block), block.page, "exec"), {})
        assert stream.getvalue() and "NaN" not in stream.getvalue(), f"{block} printed {stream.getvalue()!r}"
        self.printed += stream.getvalue()

    def toml(self, block):
        named = re.match(r"# (\S+\.toml)\n", block.text)
        name = named[1] if named else f"line-{block.line}.toml"
        (self.folder / name).write_text(block.text)
        if tomllib.loads(block.text).keys() & {"pore", "gases", "levels", "temperatures"}:
            assert "is valid" in self.run(f"ridge check {name}", block)
        elif not any(f"--config {name}" in later.text for later in self.pending):
            self.run(f"ridge doctor --config {name}", block)

    def compare(self, block):
        printed = iter(self.printed.splitlines())
        for line in filter(str.strip, block.text.splitlines()):
            assert any(is_like(line, each) for each in printed), f"{block}: nothing like\n{line}\nin\n{self.printed}"
