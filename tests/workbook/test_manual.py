from tools.manual import PAGE, current_page


def test_the_manual_lists_the_sheets_and_settings_as_they_are():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "run python -m tools"
