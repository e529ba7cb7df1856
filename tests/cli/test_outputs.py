"""Standard output that is full, closed or abandoned, and files that cannot be written."""

import os
import subprocess
import sys

import pytest

import fastwarranty as fw
from fastwarranty._cli import main

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
FIT = ["fit", "--example", "--family", "weibull", "--usage", "none"]


def run(arguments, redirection="", **streams):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", sys.executable, "-m", "fastwarranty"]
    return subprocess.run(
        [*command, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **streams
    )


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
def test_a_result_that_cannot_be_printed_is_still_saved(tmp_path, redirection):
    for arguments in (["--help"], [*FIT, "--save", tmp_path / "fit.json"]):
        result = run(arguments, redirection)
        assert result.returncode == 2
        assert result.stderr.splitlines()[-1].startswith("error: Cannot print the result")
    assert fw.Posterior.load(tmp_path / "fit.json").family is fw.Weibull


def test_a_closed_pipe_is_quiet(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    for arguments in (["--version"], [*FIT, "--csv", tmp_path / "fit.csv"]):
        result = run(arguments, stdout=writer)
        assert result.returncode == 141
        assert "Traceback" not in result.stderr
        assert "Exception" not in result.stderr
    os.close(writer)
    assert "shape" in (tmp_path / "fit.csv").read_text()


def test_messages_that_cannot_be_written_lose_no_result(tmp_path):
    (tmp_path / "few.csv").write_text("hours\n5\n9\n")
    result = run(["fit", tmp_path / "few.csv", "--json"], "2>/dev/full", stdout=subprocess.PIPE)
    assert (result.returncode, "data say little" in result.stdout) == (0, True)


def test_one_failed_file_skips_no_other(tmp_path, capsys):
    others = ["--csv", str(tmp_path / "fit.csv"), "--plot", str(tmp_path / "fit.png")]
    assert main([*FIT, "--save", "/dev/full", *others]) == 2
    assert "Cannot write /dev/full" in capsys.readouterr().err
    assert sorted(os.listdir(tmp_path)) == ["fit.csv", "fit.png"]
