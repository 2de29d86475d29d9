import pytest
import shared_cases


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_absent_cases_fail_in_ci_and_skip_elsewhere(ci, outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(shared_cases, "CASES", tmp_path / "absent")
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as raised:
        shared_cases.case("paper/ph-esn3.json")
    assert raised.type is outcome.Exception
