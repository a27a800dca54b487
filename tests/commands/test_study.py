"""`proged-widgets study`."""

import re

from proged_widgets.cli import main


def test_show_prints_every_table_of_the_shipped_study(capsys):
    assert main(["study", "show", "--equations"]) == 0
    out = capsys.readouterr().out
    for words in (
        "Table 2",
        "Success rate: enumerate",
        "corrected",
        "Complexity: vari",
        "III.21.20",
    ):
        assert words in out


def test_a_study_is_kept_and_can_be_shown_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["study", "class", "--problems", "I.12.1"]) == 0
    first = capsys.readouterr()
    assert "5/5" in first.err and re.search(r"biased-appendix +1 +2000 ", first.out)
    assert main(["study", "show", "--file", "study-class.json"]) == 0
    assert capsys.readouterr().out == first.out


def test_the_adaptive_study_prints_the_comparison(tmp_path, capsys):
    options = ["--problems", "I.12.1", "--runs", "1", "--samples", "3e3"]
    assert main(["study", "adaptive", *options, "--file", str(tmp_path / "a.json")]) == 0
    assert re.search(r"by_tidying.*\nadaptive, uniform +1 +1 +0 ", capsys.readouterr().out, re.S)


def test_a_file_that_is_no_study_is_refused_and_kept(tmp_path, capsys):
    (path := tmp_path / "notes.txt").write_text("precious")
    assert main(["study", "class", "--file", str(path)]) == 2
    assert "saved study" in capsys.readouterr().err and path.read_text() == "precious"
