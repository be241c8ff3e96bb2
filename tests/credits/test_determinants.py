"""The derived columns of the two commitment and dispatch reports, worked by hand."""

from stream_app.credits.determinants import following
from stream_app.rules.choices import Rules
from stream_app.rules.instruction import Instructed, over_interval
from stream_app.rules.metering import drr_read, ncpc_parts
from tests.rules.worked import cases
from tests.support import events as make
from tests.support.settled import settled_days


@cases("""
    case                               | maximum | ddp | metered | outside
    5 MW over                          | 50      | 20  | 25      | no
    more than 5 MW over                | 50      | 20  | 25.001  | yes
    more than 5 MW under               | 50      | 20  | 14.999  | yes
    a maximum of 50 MW is small        | 50      | 20  | 23      | no
    above it, the tolerance is a tenth | 50.001  | 20  | 23      | yes
    exactly a tenth                    | 100     | 80  | 72      | no
    more than a tenth                  | 100     | 80  | 71.999  | yes
""")
def test_the_tolerance(maximum, ddp, metered, outside):
    assert following.is_outside_tolerance(metered, ddp, maximum) is outside


@cases("""
    case                                | ddp | metered | online | cleared | hour_is_outside | deviation
    under                               | 20  | 14      | yes    | 10      | yes             | 6
    over                                | 20  | 26      | yes    | 10      | yes             | 6
    exactly 5 MW                        | 20  | 25      | yes    | 10      | yes             | 0
    just above 5 MW                     | 20  | 25.001  | yes    | 10      | yes             | 5.001
    exactly 5% of the DDP               | 200 | 210     | yes    | 10      | yes             | 0
    just above 5% of the DDP            | 200 | 210.001 | yes    | 10      | yes             | 10.001
    offline                             | 20  | 14      | no     | 10      | yes             | 0
    nothing cleared                     | 20  | 14      | yes    | 0       | yes             | 0
    a kilowatt cleared                  | 20  | 14      | yes    | 0.001   | yes             | 6
    the whole hour was within tolerance | 20  | 14      | yes    | 10      | no              | 0
""")
def test_the_deviation(ddp, metered, online, cleared, hour_is_outside, deviation):
    found = following.not_following_deviation(
        metered, ddp, online=online, cleared_mw=cleared, hour_is_outside_tolerance=hour_is_outside
    )
    assert found == deviation


@cases("""
    case                    | ddp    | previous | ramp | down | up
    just in reach upwards   | 30     | 20       | 2    | no   | no
    out of reach upwards    | 30.001 | 20       | 2    | no   | yes
    just in reach downwards | 10     | 20       | 2    | no   | no
    out of reach downwards  | 9.999  | 20       | 2    | yes  | no
    no previous read        | 90     | none     | 2    | no   | no
""")
def test_the_ramp_flags(ddp, previous, ramp, down, up):
    assert following.ramp_constrained(ddp, previous, ramp) == (down, up)


@cases("""
    case                      | offered | committed | minimum
    the commitment's is lower | 5       | 3         | 3
    the offer's is lower      | 2       | 3         | 2
    no commitment             | 5.0005  | none      | 5.001
""")
def test_the_minimum_reduction(offered, committed, minimum):
    assert following.ncpc_minimum_reduction(offered, committed) == minimum


@cases("""
    case                       | reduction | net_supply | ncpc_reduction | ncpc_net_supply
    both positive              | 3         | 2          | 3              | 2
    net supply is negative     | 3         | -1         | 2              | 0
    reduction is negative      | -1        | 3          | 0              | 2
    the negative part is more  | 1         | -3         | -2             | 0
    both negative              | -1        | -3         | 0              | 0
    no reduction, and negative | 0         | -3         | 0              | 0
    negative, and no supply    | -3        | 0          | 0              | 0
    each is rounded by itself  | 1.0005    | 1.0005     | 1.001          | 1.001
""")
def test_the_ncpc_parts(reduction, net_supply, ncpc_reduction, ncpc_net_supply):
    assert ncpc_parts(drr_read(reduction, net_supply)) == (ncpc_reduction, ncpc_net_supply)


@cases("""
    case                  | reading | first | seconds | second | ddp
    a mean over time      | mean    | 10    | 60      | 20     | 18
    a mean that is endless | mean   | 10    | 100     | 20     | 16.667
    the last instruction  | last    | 10    | 299     | 20.0005 | 20.001
""")
def test_two_instructions_in_one_interval(reading, first, seconds, second, ddp):
    parts = [
        (Instructed(first, False, True, audit=True), int(seconds)),
        (Instructed(second, True, False), 300 - seconds),
    ]

    assert over_interval(parts, Rules(ncpc_ddp=reading)) == Instructed(ddp, online=True, offline=True, audit=True)


@cases("""
    case                          | hours       | fast_start | most | period
    a start to spare              | 5,5,0,3,0   | yes        | 3    | Trading Interval
    all its starts are used       | 5,5,0,3,0   | yes        | 2    | Net Period
    an hour of 0 MW is no start   | 0,0,3,3,0   | yes        | 2    | Trading Interval
    no maximum                    | 5,0,5,0,5   | yes        | none | Trading Interval
    not a fast-start commitment   | 5,0,0,0,0   | no         | none | Net Period
""")
def test_the_settlement_period_type(hours, fast_start, most, period):
    award = {"type": "day_ahead_award", "asset_id": 101, "max_daily_starts": most}
    events = [make.asset(), make.commitment("10:00", "15:00", source="Day-Ahead", fast_start=fast_start)]
    events += [award | {"hour_start": make.at(f"1{n}:00"), "cleared_mw": mw} for n, mw in enumerate(hours.split(","))]

    lines = settled_days(events)[make.DAY, 101].lines("day-ahead dispatch")

    assert [line.figures.settlement_period_type for line in lines] == [period] * 5
