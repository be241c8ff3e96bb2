import json

import pytest

from tests.sources.reading import framed, read_text
from tests.sources.test_iso_prices import lmp_file, record

BY_HOUR = ["Date", "Hour Ending", "Location ID", "Locational Marginal Price"]
HOURS = [f"07/14/2026,{hour},4000,31" for hour in (17, 18)]
ON_THE_HOUR = ["4000,17:00:00,0,31", "4000,18:00:00,0,32"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (framed(BY_HOUR, HOURS, "LMP Report"), "these prices are hourly"),
        (framed(BY_HOUR, HOURS, "Real-Time Energy Market Hourly LMP Report"), "these prices are hourly"),
        (framed([*BY_HOUR[:2], "TMSR Clearing Price"], HOURS, "Day-Ahead Reserves"), "these prices are day-ahead"),
        (framed([*BY_HOUR[:2], "Reserve Zone ID", "TMSR Clearing Price"], HOURS, "Reserves"), "are hourly"),
        (lmp_file(["4000,17,0,31", "4000,18,0,32"], title="Prices"), "these prices are hourly"),
        (lmp_file(ON_THE_HOUR, title="Hourly Real-Time LMPs"), "these prices are hourly"),
        (lmp_file(ON_THE_HOUR, title="Fifteen-Minute LMPs"), "these prices are fifteen-minute"),
        (lmp_file(ON_THE_HOUR, title="15-Minute LMPs"), "these prices are fifteen-minute"),
        (json.dumps({"HourlyLmps": {"HourlyLmp": [record()] * 2}}), "Download the five-minute real-time prices"),
        ('{"HbRealTimeEnergyOffers": {"HbRealTimeEnergyOffer": [{"MaskedAssetId": 5}]}}', "offers as JSON"),
        ('<?xml version="1.0"?>\n<HbRealTimeEnergyOffers><x/></HbRealTimeEnergyOffers>', "offers as XML"),
        ('<FiveMinLmps xmlns="urn:x"><x/></FiveMinLmps>', "Add .json to the address"),
        ("<HourlyLmps><x/></HourlyLmps>", "not five-minute real-time prices"),
    ],
    ids=lambda value: value[:30],
)
def test_another_download_is_refused_once_with_its_cause(content, cause, tmp_path):
    found = read_text(tmp_path, content)

    (refusal,) = found.refusals
    assert found.events == []
    assert cause in refusal


@pytest.mark.parametrize("inside", ['""', "{}", "null", '{"HbRealTimeEnergyOffer": []}'])
def test_an_empty_offer_reply_has_no_data(inside, tmp_path):
    found = read_text(tmp_path, f'{{"HbRealTimeEnergyOffers":{inside}}}')

    assert found == ([], [], [f"{tmp_path / 'data.csv'}: the ISO has no data for this period"])


def test_five_minute_prices_may_mention_the_hourly_ones(tmp_path):
    assert read_text(tmp_path, lmp_file(ON_THE_HOUR, title="5-Minute LMPs, updated hourly")).column("lmp") == [
        "31",
        "32",
    ]
