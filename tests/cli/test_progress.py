import threading

from dss_ordgdp.support import terminal


def test_a_log_hears_of_a_step_that_reports_nothing_itself(monkeypatch):
    said, heard = [], threading.Event()
    monkeypatch.setattr(terminal, "_LOG_EVERY_S", 0.02)
    monkeypatch.setattr(
        terminal.Console,
        "print",
        lambda _, text, **__: (said.append(text), "still working" in text and heard.set()),
    )
    with terminal.shown_progress(True) as progress:
        progress.step("One long solve")
        assert heard.wait(60)
    assert "One long solve" in said
