"""The `sample` event, and the one function from samples to reads."""

from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from stream_app.events.codec import BadEvent, dump_event, event_from, parse_event
from stream_app.events.facts import Fact, Origin
from stream_app.facts.samples import reads_from
from stream_app.facts.versions import Versions

START = datetime.fromisoformat("2026-07-14T17:00-04:00")


def sample(seconds, mw=None, **fields):
    return {"type": "sample", "asset_id": 1, "at": START + timedelta(seconds=seconds), "energy_mw": mw} | fields


def facts(*events):
    return [Fact(event_from(event), Origin(0, 0, number, "event")) for number, event in enumerate(events)]


def means(*events, figure="energy_mw"):
    found = reads_from(facts(*events))
    return {(each.start - START).seconds // 60: getattr(each.read, figure) for each in found if each.read}


def test_a_sample_holds_until_the_next_and_for_two_minutes_at_most():
    assert means(sample(0, 10), sample(60, 40), sample(240, 10), sample(330, 0)) == {0: 25}


def test_a_sample_may_hold_for_several_intervals():
    assert means(sample(30, 7, hold_seconds=900)) == {0: 7, 5: 7, 10: 7}


def test_a_bad_sample_ends_the_one_before_it_and_a_retracted_one_does_not():
    others = [sample(0, 10), sample(120, 40), sample(240, 40)]

    assert means(*others, sample(60, 99, good=False)) == {0: Decimal("32.5")}
    assert means(*others, sample(60, 99), sample(60, retracted=True)) == {0: 28}


def test_a_read_waits_for_each_of_its_channels():
    def tagged(name, mw, other):
        return sample(0, channel=name, other_channels=[other], hold_seconds=300, **{name: mw})

    reduction = tagged("reduction_mw", 3, "net_supply_mw")

    assert reads_from(facts(reduction))[0].lack == "the tag for net_supply_mw has no value"
    assert means(reduction, tagged("net_supply_mw", 2, "reduction_mw"), figure="net_supply_mw") == {0: 2}


@pytest.mark.parametrize("seed", range(20))
def test_any_order_with_repeats_and_corrections_gives_the_mean_over_each_second(seed):
    random = Random(seed)
    truth = {second: random.choice([None, *range(20)]) for second in random.sample(range(1200), 40)}
    events = [sample(second, mw, good=mw is not None, as_of=START) for second, mw in truth.items()]
    events += [sample(second, 999) for second in random.sample(sorted(truth), 9)]
    for second in set(random.sample(range(1200), 5)) - truth.keys():
        events += [sample(second, 999), sample(second, retracted=True, final=True)]
    events += random.choices(events, k=20)
    random.shuffle(events)
    expected = {}
    for minute in range(0, 25, 5):
        seconds = range(minute * 60, minute * 60 + 300)
        latest = [max((at for at in truth if 0 <= now - at < 120), default=None) for now in seconds]
        held = [truth[at] for at in latest if truth.get(at) is not None]
        if len(held) >= 240:
            expected[minute] = Decimal(int(Fraction(sum(held), len(held)) * 10**6 + Fraction(1, 2))).scaleb(-6)

    assert expected and means(*events) == expected


@pytest.mark.parametrize("order", [1, -1])
def test_a_read_that_was_sent_beats_a_mean_whatever_their_order_and_finality(order):
    sent = {"type": "meter", "asset_id": 1, "interval_start": START, "energy_mw": 5}
    mean = sent | {"energy_mw": 6, "mean_of_samples": True, "final": True, "as_of": START}
    versions = Versions()
    for fact in facts(*[sent, mean, mean | {"retracted": True}][::order]):
        versions.add(fact._replace(event=parse_event(dump_event(fact.event))))

    assert [fact.event.energy_mw for fact in versions] == [5]


def test_a_later_mean_replaces_an_earlier_one_though_that_was_final():
    mean = {"type": "meter", "asset_id": 1, "interval_start": START, "energy_mw": 5, "mean_of_samples": True}
    earlier, later = facts(mean | {"final": True}, mean)

    assert later.rank > earlier.rank


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (sample(0), "energy_mw: is missing"),
        (sample(0, load_mw=1), "load_mw: needs a site_id"),
        (sample(0, 1, site_id="a"), "energy_mw: is no figure of a site"),
        (sample(0, 1, channel="reduction_mw"), "channel: "),
        (sample(0, 1, hold_seconds=0), "hold_seconds: "),
        (sample(0, 1, min_coverage=80), "min_coverage: "),
    ],
)
def test_a_sample_that_makes_no_sense_is_refused(event, cause):
    with pytest.raises(BadEvent, match=cause):
        event_from(event)
