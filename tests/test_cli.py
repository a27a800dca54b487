import os
import subprocess
import sys

import pytest

from proged_widgets import __version__, cli
from proged_widgets.commands import lab


def test_refused_input_gives_a_message_and_no_traceback(tmp_path):
    command = [sys.executable, "-m", "proged_widgets", "app", "--notebook", "absent.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("proged-widgets: absent.ipynb is not a notebook.")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("words", "port", "passed_on"),
    [([], None, []), (["--port", "9"], 9, []), (["lab", "--debug"], None, ["--debug"])],
)
def test_the_lessons_are_the_default_command(monkeypatch, words, port, passed_on):
    calls = []
    monkeypatch.setattr(lab, "run_lab", calls.append)
    assert cli.main(words) == 0
    assert [(args.ip, args.port, args.passed_on) for args in calls] == [
        ("127.0.0.1", port, passed_on)
    ]


@pytest.mark.parametrize("words", [["discvoer"], ["lab", "stray"]])
def test_a_mistyped_word_is_refused(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(words)
    assert words[-1] in capsys.readouterr().err


def test_an_interrupt_ends_quietly(monkeypatch):
    def interrupted(args):
        raise KeyboardInterrupt

    monkeypatch.setattr(lab, "run_lab", interrupted)
    assert cli.main([]) == 130


def test_a_reader_that_leaves_early_causes_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    code = "from proged_widgets import cli; from proged_widgets.commands import lab"
    code += "; lab.run_lab = print; raise SystemExit(cli.main([]))"
    done = subprocess.run([sys.executable, "-c", code], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out.strip() == __version__


def test_help_loads_no_heavy_library():
    code = "import sys; from proged_widgets import cli; cli._parser().format_help()"
    code += "; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "proged_widgets.commands.lab" in loaded
    assert not {"numba", "pandas", "sympy", "nltk", "jupyterlab", "voila"} & set(loaded)
