import pytest

from tests.sources.reading import framed, read_text

COLUMNS = ["Day", "Trading Interval", "Masked Asset ID", "Economic Maximum", "Economic Minimum", "Unit Status"]
COLUMNS += [f"Segment {n} {part}" for n in (1, 2, 3) for part in ("Price", "MW")]


def offers(hours, day="07/14/2026", segments="10.50,0,20,6.5,,", title="Real-Time Historical Offer Report"):
    return framed(COLUMNS, [f'"{day}","{hour}",5,8.000,1,UNAVAILABLE,{segments}' for hour in hours], title)


def test_a_row_is_the_offer_for_the_hour_that_it_ends(tmp_path):
    (offer,) = read_text(tmp_path, offers(["18"])).events

    assert offer == {
        "type": "offer",
        "asset_id": 5,
        "hour_start": "2026-07-14T17:00:00-04:00",
        "min_mw": "1",
        "max_mw": "8",
        "blocks": [{"price": "10.5", "mw": "0"}, {"price": "20", "mw": "6.5"}],
    }


def test_the_long_days_hours_may_be_written_with_or_without_a_zero(tmp_path):
    found = read_text(tmp_path, offers(["1", "02", "02X", "3", "24"], "11/1/2026"))

    assert found.times("hour_start") == ["00:00-04", "01:00-04", "01:00-05", "02:00-05", "23:00-05"]


@pytest.mark.parametrize("hours", [["01", "02", "04"], ["01", "03", "04"]])
def test_both_spellings_of_the_short_day_are_the_same_three_hours(hours, tmp_path):
    assert read_text(tmp_path, offers(hours, "03/08/2026")).times("hour_start") == ["00:00-05", "01:00-05", "03:00-04"]


def test_day_ahead_offers_do_not_pass_for_real_time_ones(tmp_path):
    found = read_text(tmp_path, offers(["01"], title="Day-Ahead Energy Market Historical Offer Report"))

    assert found.column("type") == ["day_ahead_offer"]


def test_a_file_that_names_both_markets_is_refused(tmp_path):
    found = read_text(tmp_path, '"C","Day-Ahead Offers"\n' + offers(["01"]))

    assert found.events == []
    assert "both the day-ahead and the real-time market" in found.refusals[0]


def test_must_run_is_self_scheduled_and_a_blank_no_load_price_is_no_zero(tmp_path):
    statuses = [("MUST_RUN", "310.50"), ("ECONOMIC", "0.00"), ("UNAVAILABLE", "")]
    rows = [f'"07/14/2026","01",{n},8,1,{status},10,8,,,,,{fee}' for n, (status, fee) in enumerate(statuses, 1)]

    found = read_text(tmp_path, framed([*COLUMNS, "No Load Price"], rows))

    assert found.column("self_scheduled") == [True, None, None]
    assert found.column("no_load_fee") == ["310.5", "0", None]


def test_half_a_segment_is_refused(tmp_path):
    assert "line 4: Segment 2 MW: is missing" in read_text(tmp_path, offers(["01"], segments="1,1,2,,,")).refusals[0]


def test_a_file_saved_again_with_a_title_and_decimal_commas_is_the_same(tmp_path):
    content = offers(["18"])
    saved = "My copy\n" + content.replace('"', "").replace(",", ";").replace(".", ",")

    assert read_text(tmp_path, saved) == read_text(tmp_path, content)
