"""The line that shows slow work. A source that waits for it stands for a slow one."""

import io
import sys
import threading

import pytest

import fastwarranty as fw
from fastwarranty._cli import main
from fastwarranty._support import progress


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        size = super().write(text)
        if text.strip():
            self.drawn.set()
        return size

    def wait(self):
        self.drawn.clear()
        assert self.drawn.wait(60)

    @property
    def screen(self):
        """What a person is left with."""
        lines = []
        for written in self.getvalue().split("\n"):
            lines.append("")
            for part in written.split("\r"):
                lines[-1] = part + lines[-1][len(part) :]
        return "\n".join(line.rstrip() for line in lines)


class SlowFile(io.BytesIO):
    def read(self, size):
        if not self.tell():
            sys.stderr.wait()
        return super().read(size)


@pytest.fixture
def on_terminal(monkeypatch):
    def start():
        monkeypatch.setattr(progress, "_DELAY", 0)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return start


def test_reading_shows_and_leaves_nothing(on_terminal):
    terminal, threads = on_terminal(), threading.active_count()
    assert fw.read(SlowFile(b"months\n3\n5\n"), progress=True).units == 2
    assert "reading [" in terminal.getvalue()
    assert (terminal.screen, threading.active_count()) == ("", threads)


def test_nothing_shows_unless_asked(on_terminal):
    terminal = on_terminal()
    fw.fit("auto", fw.LifeData(fw.Weibull(9, 2).rvs(60, seed=1)), seed=1)
    assert terminal.getvalue() == ""


def test_the_outermost_count_is_shown(on_terminal):
    terminal = on_terminal()
    with progress.progress_shown(), progress.stage("families", 5) as advance:
        advance(2)
        with progress.stage("sampling", 4096):
            terminal.wait(), terminal.wait()
            assert terminal.screen.startswith("families:  40%")


def test_a_command_clears_the_line_for_its_messages(on_terminal, monkeypatch):
    terminal = on_terminal()
    monkeypatch.setattr(sys, "stdin", SlowFile(b"months\n3\n"))
    assert main(["fit", "-"]) == 0
    assert "reading [" in terminal.getvalue()
    assert terminal.screen.startswith("warning: ")
    assert "[0" not in terminal.screen
