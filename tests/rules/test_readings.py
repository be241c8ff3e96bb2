from dataclasses import replace

import pytest

from stream_app import DlocError, Rules
from stream_app.rules.choices import SETTINGS


@pytest.mark.parametrize(
    ("given", "choices"),
    [
        ({"ncpc_ddp": "Last"}, "'mean' or 'last'"),
        ({"ncpc_ddp": "final"}, "'mean' or 'last'"),
        ({"edp_ramp_limit": "false"}, "True or False"),
        ({"edp_ramp_limit": 0}, "True or False"),
        ({"edp_ramp_from": None}, "'metered' or 'instruction' or 'economic'"),
    ],
)
def test_a_value_that_is_not_a_choice_is_refused_with_the_choices(given, choices):
    with pytest.raises(DlocError, match=f"{next(iter(given))}: .* is unknown. Use {choices}"):
        Rules(**given)


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=list(SETTINGS))
def test_rules_are_read_back_as_they_are_written(setting):
    for choice in list(setting.meanings)[1:]:
        rules = replace(Rules(loss_on_cost="pro_rata"), **{setting.name: choice})
        assert Rules.parse(str(rules)) == rules


def test_a_stored_notice_that_names_the_retired_setting_is_still_read():
    assert Rules.parse("reserve_credit_sign=add, ncpc_ddp=last") == Rules(ncpc_ddp="last")
