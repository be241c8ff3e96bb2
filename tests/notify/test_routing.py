import re
import tomllib

import pytest

from stream_app.errors import DlocError
from stream_app.notify.config import AlertsConfig
from stream_app.notify.routing import Route, route_of
from stream_app.settings import section
from tests.notify.alerts import alert
from tests.support.cases import ROOT

MANUAL = re.search(r"```toml\n(.*?)```", (ROOT / "docs/how-to/watch-a-live-day.md").read_text("utf-8"), re.DOTALL)[1]


@pytest.mark.parametrize(
    ("fields", "route"),
    [
        ({}, Route("warning", 0, ("desk", "tickets"))),
        ({"severity": "info", "code": 40}, Route("info", 0, ())),
        ({"asset_id": 2001, "code": 32}, Route("warning", 0, ())),
        ({"asset_id": 2002, "code": 32}, Route("warning", 0, ("desk", "tickets"))),
        ({"code": 22}, Route("critical", 15, ("desk", "pager", "tickets"))),
        ({"code": 22, "customer_id": 2}, Route("warning", 0, ("desk", "tickets"))),
        ({"kind": "dead_letter", "code": None}, Route("warning", 0, ("tickets",))),
    ],
)
def test_the_manuals_rules_route_as_it_says(fields, route):
    assert route_of(alert(**fields), AlertsConfig(**tomllib.loads(MANUAL)["alerts"])) == route


def route_under(rules, **fields):
    return route_of(alert(**fields), AlertsConfig(receivers={"desk": {"console": True}}, rules=rules))


def test_each_choice_comes_from_the_first_rule_that_makes_it():
    rules = [{"assets": [101], "min_minutes": 0}, {"severity": "critical", "min_minutes": 30}, {"severity": "info"}]
    assert route_under(rules) == Route("critical", 0, ("desk",))


@pytest.mark.parametrize(
    ("conditions", "code", "severity"),
    [
        ({"customers": [1]}, 40, "info"),
        ({"codes": [35]}, 35, "info"),
        ({"codes": [40]}, 40, "critical"),
        ({"codes": [35], "routine": True}, 35, "critical"),
    ],
)
def test_a_routine_alert_is_raised_only_by_a_rule_that_means_it(conditions, code, severity):
    assert route_under([conditions | {"severity": "critical"}], code=code, severity="info").severity == severity


def test_a_minimum_duration_does_not_silence_what_happens_at_an_instant():
    assert route_under([{"min_minutes": 30}], kind="restatement", code=None).min_minutes == 0


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[alerts]\ngroup_secs = 1", "alerts.group_secs: Extra inputs"),
        ("[alerts.receivers.desk]", "alerts.receivers.desk: give exactly one of"),
        ("[alerts.receivers.desk]\nconsole = true\nheaders = {a = 'b'}", "only a webhook takes headers"),
        ("[[alerts.rules]]\ncodes = [29]\nreceivers = []", "alerts.rules.1: there is no code 29"),
        ("[[alerts.rules]]\ncodes = [28]", "alerts.rules.1: the rule chooses nothing"),
        ("[[alerts.rules]]\nreceivers = ['desk']", "rule 1 names 'desk'"),
        ("[[alerts.rules]]\nseverity = 'high'", "alerts.rules.1.severity: Input should be 'info'"),
    ],
)
def test_a_mistake_in_the_settings_is_named(text, error, tmp_path, monkeypatch):
    (tmp_path / "dloc.toml").write_text(text)
    monkeypatch.setenv("DLOC_CONFIG", str(tmp_path / "dloc.toml"))
    with pytest.raises(DlocError, match=re.escape(error)):
        section("alerts", AlertsConfig)
