"""Credits worked by hand. Each case changes something in one of three examples, and names the figures to check."""

from stream_app.credits.dloc.calculation import settle_interval, shares_of
from stream_app.credits.registry import ROW_CREDIT
from stream_app.rules.choices import SETTINGS, Rules
from stream_app.rules.dispatch_point import economic_dispatch_point
from stream_app.rules.exact import UNBOUNDED
from stream_app.rules.inputs import Inputs, IsoValues, ReservePrices
from stream_app.rules.instruction import Instructed
from stream_app.rules.kinds import DARD, DRR, GENERATOR
from stream_app.rules.metering import drr_read, generator_read
from stream_app.rules.offer import Offer, curve_of, within_limits
from tests.rules.worked import cases, value_of

A_GENERATOR = value_of(
    "price1=20 mw1=50 price2=40 mw2=50 min=20 max=100 ramp=2 lmp=50 tmsr=12 tmor=6 ddp=60 energy=60 previous=60 "
    "ownership=100 f=0"
)
A_DRR = value_of(
    "price1=100 mw1=4 price2=150 mw2=6 min=1 max=10 ramp=1 L=8 f=0.055 lmp=200 tmsr=20 tmor=10 ddp=5 reduction=5.2 "
    "net_supply=0"
)
A_DARD = value_of(
    "price1=90 mw1=20 price2=60 mw2=20 min=0 max=40 ramp=2 lmp=30 tmsr=12 tmor=6 ddp=15 energy=15 previous=15 "
    "ownership=100 f=0"
)


LIMITS = {"new_min": "min_mw", "new_max": "max_mw", "new_ramp": "ramp_rate", "available": "available_mwh"}


def check(kind, given, expected):
    get = given.get
    statuses = {name: given[name] for name in Instructed._fields[3:] if name in given}
    curve = curve_of([(get("price1"), get("mw1")), (get("price2"), get("mw2"))], get("sloped"))
    offer = Offer(get("min"), get("max"), curve, get("ramp"), get("L") or UNBOUNDED)
    offer = within_limits(offer, {name: given[short] for short, name in LIMITS.items() if short in given})
    read = None
    if get("energy") is not None:
        read = generator_read(get("energy"))
    if get("reduction") is not None:
        read = drr_read(get("reduction"), get("net_supply"))
    inputs = Inputs(
        kind=kind,
        instructed=None if get("ddp") is None else Instructed(get("ddp"), True, get("offline", False), **statuses),
        read=read,
        previous_mw=get("previous"),
        ramp_from_mw=get("ramp_from"),
        offer=offer if get("offer", True) else None,
        lmp=get("lmp"),
        reserve_prices=None if get("tmsr") is None else ReservePrices(get("tmsr"), get("tmor")),
        given=IsoValues(get("iso_edp"), get("iso_reserve"), get("iso_rrp")),
        loss_factor=get("f"),
        ownership_share=get("ownership"),
        co_shares=(get("co_share"),) if "co_share" in given else (),
        continuous_storage=get("storage", False),
        reserves={"nothing": "none"}.get(get("reserves"), get("reserves")),
        storage=not get("load"),
    )
    rules = Rules(**{name: given[name] for name in SETTINGS if name in given})
    credit, missing = settle_interval(inputs, rules)
    shares = shares_of(credit, inputs)
    figures = credit._asdict() | {"owed": sum(shares) if shares else None, "missing": "+".join(missing) or None}
    figures["edp_whatever_the_code"] = economic_dispatch_point(inputs, rules)
    assert {name: figures[name] for name in expected} == expected
    if credit.edp_mw is not None:
        assert [name for name in credit._fields[1:] if figures[name] is not None] == list(
            ROW_CREDIT.report_of(kind).figures[1:]
        )


@cases("""
    case                          | given                   | gives
    energy at the EDP             |                         | edp_revenue=3500 edp_cost=1800 edp_profit=141.67
    reserves at the EDP           |                         | tmsr_mw=20 tmor_mw=10 reserve_revenue=25
    energy at Actual Output       |                         | actual_revenue=3000 actual_cost=1400 actual_profit=133.33
    the credit                    |                         | reserve_credit=30 initial_credit=3.34 owed=3.34 code=none
    the ISO paid no reserves      | iso_reserve=0           | reserve_credit=0 owed=33.34
    no credit is below zero       | iso_reserve=40          | initial_credit=0 code=none
    rapid response is taken off   | iso_rrp=1               | initial_credit=3.34 rrp_credit=1 adjusted_credit=2.34
    but not below zero            | iso_rrp=5               | adjusted_credit=0 owed=0
    half a cent of a share        | ownership=25            | adjusted_credit=3.34 owed=0.84
    each share is rounded alone   | ownership=25 co_share=25 | participant_share=0.84 owed=1.68
    storage is paid as it regulates | storage=yes regulating=yes energy=90 | code=none actual_mw=60 owed=3.34
    at other times, as any unit   | storage=yes energy=90   | code=41
    the ISO's EDP                 | iso_edp=65              | edp_profit=137.50 reserve_revenue=27.50 owed=1.67
    short of the instruction      | energy=55               | actual_mw=60 reserve_credit=32.50 owed=0.84
    reserves are held from MQ     | energy=55 max=75        | reserve_credit=20 reserve_revenue=5 owed=0
    but not from below zero       | energy=-3 max=15 min=0  | reserve_credit=15
    reserves that do not spin     | reserves=non_spinning   | tmsr_mw=0 tmor_mw=10 reserve_revenue=5 reserve_credit=10
    thirty-minute reserves alone  | reserves=thirty_minute  | tmsr_mw=0 tmor_mw=30 reserve_revenue=15 reserve_credit=20
    no reserves, and no price     | reserves=nothing tmsr=none | tmsr_mw=0 tmor_mw=0 reserve_credit=0 owed=8.34
    none under a limit            | do_not_exceed=yes       | tmsr_mw=0 reserve_revenue=0 owed=8.34
    unless the record says so     | do_not_exceed=yes reserves=spinning | tmsr_mw=20 owed=3.34
    above the instruction         | energy=65               | actual_mw=65 reserve_credit=27.50 owed=1.67
    only TMSR has a price         | tmor=0                  | reserve_revenue=20 reserve_credit=20
    only TMOR has a price         | tmsr=0                  | reserve_revenue=5 reserve_credit=10
    no reserve has a price        | tmsr=0 tmor=0           | reserve_revenue=0 reserve_credit=0 owed=8.34
    headroom for TMSR alone       | max=75                  | tmsr_mw=5 tmor_mw=0 reserve_revenue=5
    the ramp limits TMOR          | max=200                 | tmsr_mw=20 tmor_mw=40
    output above the maximum      | energy=110              | actual_cost=3400 reserve_credit=0
    a sloped offer                | sloped=yes lmp=26       | edp_mw=65 edp_cost=1345 actual_cost=1220
    a negative LMP                | lmp=-10 previous=25     | edp_mw=20 edp_revenue=-200 edp_profit=-50
""")
def test_a_generators_credit(given, gives):
    check(GENERATOR, A_GENERATOR | given, gives)


@cases("""
    case                                  | given                                       | edp
    five minutes of ramp                  |                                             | 70
    no ramp limit                         | edp_ramp_limit=no                           | 100
    the LMP lies between two blocks       | lmp=30                                      | 50
    a tie stays at the instruction        | lmp=40                                      | 60
    a cent above the tie                  | lmp=40.01                                   | 70
    a cent below the tie                  | lmp=39.99                                   | 50
    below the offer, the minimum          | lmp=10 edp_ramp_down=no                     | 20
    the ramp limits the way down          | lmp=10                                      | 50
    no ramp limit lifts that too          | lmp=10 edp_ramp_limit=no                    | 20
    the minimum beats the ramp            | previous=0                                  | 20
    the maximum beats the ramp            | previous=130                                | 100
    no previous read, and the DDP is more | previous=none energy=55                     | 70
    no previous read, and MQ is more      | previous=none energy=65                     | 75
    the ramp starts elsewhere             | ramp_from=80                                | 90
    the ramp starts elsewhere, at zero    | ramp_from=0                                 | 20
    a derate                              | new_max=65                                  | 65
    a new ramp rate                       | new_ramp=1                                  | 65
    a new minimum                         | new_min=85 ddp=85                           | 85
    the maximum beats the minimum         | new_max=10                                  | 10
    five minutes use up what is left      | available=5.5                               | 66
    an empty battery                      | available=0                                 | 0
    more is left than it can use          | available=100                               | 70
    it is rounded                         | ramp=2.0001                                 | 70.001
    the ISO's is not held to the limits   | iso_edp=0                                   | 0
""")
def test_the_economic_dispatch_point(given, edp):
    check(GENERATOR, A_GENERATOR | given, {"edp_mw": edp})


@cases("""
    case                          | given                           | gives
    instructed just below the EDP | ddp=69.999                      | code=none
    instructed to the EDP         | ddp=70                          | code=40 edp_mw=70 owed=0
    metering just below the EDP   | energy=69.9994                  | code=none
    metering the EDP, rounded     | energy=69.9995 iso_reserve=0    | code=41 edp_mw=70 initial_credit=0 owed=0
    both                          | ddp=70 energy=70                | code=40
    postured                      | postured=yes                    | code=22 edp_mw=none owed=0
    in an audit                   | audit=yes                       | code=28 initial_credit=0 adjusted_credit=0
    regulating                    | regulating=yes                  | code=32
    not dispatchable              | not_dispatchable=yes            | code=34
    offline                       | offline=yes                     | code=35
    the lowest code is printed    | offline=yes regulating=yes      | code=32
    starting or stopping          | ddp=19.999 energy=19.999 lmp=none | code=34 owed=0 missing=none
    instructed to its minimum     | ddp=20 energy=10                | code=none
    still at its minimum          | ddp=10 energy=20                | code=none
    a raised minimum counts       | new_min=61                      | code=34
    but not above the maximum     | new_min=61 new_max=60           | code=40
    another code comes first      | ddp=10 energy=10 offline=yes    | code=35
    low, but with no read         | ddp=10 energy=none              | missing=meter
    station load is not offline   | energy=-1                       | code=none
    a status needs no other input | audit=yes lmp=none energy=none  | code=28 missing=none
    no instruction                | ddp=none                        | missing=dispatch owed=none code=none
    no read                       | energy=none                     | missing=meter owed=none
    no offer                      | offer=no                        | missing=offer owed=none
    no LMP                        | lmp=none                        | missing=price owed=none
    no reserve price              | tmsr=none                       | missing=reserve_price owed=none
    two inputs                    | lmp=none energy=none            | missing=meter+price
    the EDP needs no read         | energy=none                     | edp_whatever_the_code=70
    but it needs an LMP           | lmp=none                        | edp_whatever_the_code=none
    an LMP of zero is a price     | lmp=0                           | missing=none
""")
def test_a_generators_codes_and_gaps(given, gives):
    check(GENERATOR, A_GENERATOR | given, gives)


@cases("""
    case                        | given                       | gives
    the manual's EDP            |                             | edp_mw=10 edp_reduction_mw=8 edp_net_supply_mw=2
    losses on the reduction     |                             | edp_revenue=2088 edp_cost=1355 edp_profit=61.08
    the manual's Actual Output  |                             | actual_revenue=1097.20 actual_cost=611.90
    the manual's credit         |                             | reserve_credit=8.26 owed=12.38 participant_share=none
    cost pro rata               | loss_on_cost=pro_rata       | edp_cost=1357.20 actual_cost=611.90
    pro rata at no output       | loss_on_cost=pro_rata ddp=0 reduction=0 min=0 | actual_cost=0
    a sloped cost with losses   | sloped=yes                  | edp_cost=1197.67
    a slope above the limit     | sloped=yes L=3              | edp_cost=1166.50
    pro rata under a slope      | sloped=yes loss_on_cost=pro_rata | edp_cost=1200.60
    no limit                    | L=none iso_edp=6 ramp=0.2   | edp_net_supply_mw=0 tmor_reduction_mw=2
    split as metered at the DDP | reduction=3 net_supply=2    | actual_reduction_mw=3 actual_net_supply_mw=2
    split by L below the DDP    | reduction=3 net_supply=1.999 | actual_mw=5 actual_reduction_mw=5
    and L can be the less       | reduction=3 L=4             | actual_reduction_mw=4 actual_net_supply_mw=1
    negative net supply         | reduction=6.2 net_supply=-1 | actual_reduction_mw=5.2 actual_net_supply_mw=0
    negative reduction          | reduction=-1 net_supply=6.2 | actual_reduction_mw=0 actual_net_supply_mw=5.2
    L runs out in TMOR          | iso_edp=3 ramp=0.2          | tmor_reduction_mw=3 tmor_net_supply_mw=1
    losses on both reserves     | iso_edp=3 ramp=0.2          | tmsr_reduction_mw=2 reserve_revenue=6.99
    L runs out in TMSR          | iso_edp=3 ramp=0.2 L=4      | tmsr_net_supply_mw=1 tmor_reduction_mw=0
    only TMOR uses L up         | iso_edp=3 ramp=0.2 reserves=non_spinning | tmor_mw=4 tmor_reduction_mw=4
    L runs out in energy        | iso_edp=3 ramp=0.2 L=2      | tmsr_reduction_mw=0 tmor_reduction_mw=0
    metering zero               | reduction=0                 | code=none
    metering below zero         | reduction=-0.001            | code=35 owed=0 participant_share=none
    the sum of the parts counts | reduction=1 net_supply=-2   | code=35
    no read is no code          | reduction=none              | code=none missing=meter
    two statuses are not a DRR's | postured=yes regulating=yes | code=none owed=12.38
    in an audit                 | audit=yes                   | code=28
    not dispatchable            | not_dispatchable=yes        | code=34
""")
def test_a_drrs_credit(given, gives):
    check(DRR, A_DRR | given, gives)


@cases("""
    case                             | given                      | gives
    the EDP                          |                            | edp_mw=25
    savings at the EDP               |                            | edp_bid=2100 edp_cost=750 edp_profit=112.50
    savings as it consumed           |                            | actual_bid=1350 actual_cost=450 actual_profit=75
    all of it is spinning reserve    |                            | reserve_revenue=25 reserve_credit=15 owed=47.50
    a load gives what it can shed    | load=yes min=2             | reserve_revenue=21.50 reserve_credit=13
    storage that gives no reserves   | reserves=nothing           | reserve_revenue=0 reserve_credit=0 owed=37.50
    the bid starts below the LMP     | lmp=91 previous=5          | edp_mw=0 code=40
    the bid falls to the LMP         | lmp=70                     | edp_mw=20
    a tie stays at the instruction   | lmp=90                     | edp_mw=15 code=40
    a sloped bid                     | sloped=yes lmp=84          | edp_mw=24 edp_bid=2148
    the bid stays above the LMP      | edp_ramp_limit=no          | edp_mw=40
    consuming more than it was told  | energy=20                  | actual_mw=20 owed=17.50
    consuming its EDP                | energy=25                  | code=41 owed=0
    the ISO's reserve credit         | iso_reserve=0 iso_rrp=2.50 | initial_credit=62.50 owed=60
    a pump on regulation             | regulating=yes             | code=32
    a battery on regulation          | regulating=yes storage=yes energy=30 | code=none actual_mw=15 owed=47.50
    which still needs its read       | regulating=yes storage=yes energy=none | missing=meter
    no bid                           | offer=no                   | missing=bid
""")
def test_a_dards_credit(given, gives):
    check(DARD, A_DARD | given, gives)
