from decimal import Decimal

from stream_app.rules.metering import sum_of_sites
from stream_app.rules.profiles import profile
from tests.rules.worked import cases


def twelve(text):
    """`35x2,40x10` is two of 35 and ten of 40."""
    runs = [run.split("x") for run in text.split(",")]
    return [None if value == "-" else Decimal(value) for value, times in runs for _ in range(int(times))]


# The first two are the examples in the ISO's Settlements Issues Forum of the fourth quarter of 2016, slides 12 and 13.
@cases("""
    case                             | meter   | telemetry       | gives                      | flat
    the ISO's first example          | 45      | 35x2,40x8,45x2  | 39.375x2,45x8,50.625x2     | none
    the ISO's second example         | 50      | 0x6,100x6       | 0x6,100x6                  | none
    exactly 20% off                  | 100     | 60x6,180x6      | 50x6,150x6                 | none
    more than 20% and 10 MW off      | 100     | 60x6,180.002x6  | 100x12                     | variance
    as far below                     | 100     | 79.999x12       | 100x12                     | variance
    exactly 10 MW off                | 10      | 10x6,30x6       | 5x6,15x6                   | none
    more than 10 MW and 20% off      | 10      | 10x6,30.002x6   | 10x12                      | variance
    a meter below zero               | -100    | -60x6,-180x6    | -50x6,-150x6               | none
    telemetry that averages zero     | 3       | -1x6,1x6        | 3x12                       | zero_telemetry
    a read is missing                | 45      | 30x5,50x5,-x2   | 33.75x5,56.25x5,45x2       | none
    the rest are too far off         | 45      | 20x5,40x5,-x2   | 45x12                      | variance
    there is no read at all          | 45      | -x12            | 45x12                      | missing_telemetry
    the meter is rounded, the mean not | 1.0004 | 1x11,2x1       | 0.923x11,1.846x1           | none
""")
def test_an_hour_is_profiled(meter, telemetry, gives, flat):
    parts = profile(meter, twelve(telemetry))

    assert ([part.quantity_mw for part in parts], {part.flat for part in parts}) == (twelve(gives), {flat})


@cases("""
    case                          | baseline | load   | sites | reduction | net_supply
    load that is shed             | 5        | 2      | 1     | 3         | 0
    load above the baseline       | 5        | 6      | 1     | -1        | 0
    shed, and then exporting      | 5        | -2     | 1     | 5         | 2
    exporting more than usual     | -1       | -3     | 1     | 0         | 2
    drawing where it would export | -1       | 2      | 1     | -2        | -1
    only the sum is rounded       | 0.0004   | 0      | 4     | 0.002     | 0
""")
def test_sites_are_added_up(baseline, load, sites, reduction, net_supply):
    assert sum_of_sites([(baseline, load)] * int(sites))[1:] == (reduction, net_supply)
