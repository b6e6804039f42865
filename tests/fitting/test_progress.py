import sys

import pytest

from sklearn_alsos._fitting.descent import Stopping, descend


def printed(capsys, verbose):
    descend(enumerate([3, 2, 1.75]), Stopping(50, 0.5, verbose, "Fit"))
    output = capsys.readouterr()
    assert not output.out
    return output.err


def test_a_quiet_fit_prints_nothing(capsys):
    assert not printed(capsys, 0)


def test_the_bar_ends_full_at_the_last_loss(capsys):
    pytest.importorskip("tqdm")
    last = printed(capsys, 1).split("\r")[-1]
    for piece in ("Fit: 100%", "2/2", "loss 1.750000"):
        assert piece in last


def test_without_tqdm_each_loss_gets_a_line(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    advice, *lines = printed(capsys, 1).splitlines()
    assert "sklearn-alsos[progress]" in advice
    assert lines == ["Fit: loss 2.000000", "Fit: loss 1.750000"]
