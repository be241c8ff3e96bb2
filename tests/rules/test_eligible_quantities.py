"""The quantities on which the commitment and dispatch credits are paid, in worked cases."""

from decimal import Decimal

from stream_app.rules.choices import Rules
from stream_app.rules.eligible_quantities import HeldUp, eligible_quantities, through_a_day
from stream_app.rules.inputs import Inputs, IsoValues
from stream_app.rules.instruction import Instructed
from stream_app.rules.kinds import DRR, GENERATOR, KINDS
from stream_app.rules.metering import generator_read
from stream_app.rules.offer import Offer, curve_of
from tests.rules.worked import cases

OFFER = Offer(Decimal(10), Decimal(100), curve_of([(Decimal(50), Decimal(100))], False), Decimal(2))


def inputs_of(kind, mq, ddp, lmp, offline=False, storage=False, **statuses):
    instructed = Instructed(ddp, True, offline, **statuses)
    read = None if mq is None else generator_read(mq)
    return Inputs(
        kind, instructed, read, mq, OFFER, lmp, None, IsoValues(), Decimal(0), None, continuous_storage=storage
    )


@cases("""
    case                          | mq   | ddp | edp  | lmp  | ramping | cost | revenue | up_cost | up_revenue
    below the EDP                 | 4    | 5   | 6    | 30   | no      | 4    | 4       | 0       | 0
    above it without being asked  | 8    | 6   | 6    | 30   | no      | 6    | 8       | 0       | 0
    the same at a negative LMP    | 8    | 6   | 6    | -1   | no      | 6    | 6       | 0       | 0
    the same at an LMP of zero    | 8    | 6   | 6    | 0    | no      | 6    | 8       | 0       | 0
    asked up, but below the EDP   | 5    | 9   | 6    | 30   | no      | 5    | 5       | 0       | 0
    dispatched up, and short      | 8    | 9   | 6    | 30   | no      | 6    | 6       | 2       | 2
    dispatched up, and over       | 10   | 9   | 6    | 0    | no      | 6    | 6       | 3       | 4
    over at a negative LMP        | 10   | 9   | 6    | -1   | no      | 6    | 6       | 3       | 3
    none is below zero            | -2   | 5   | 6    | 30   | no      | 0    | 0       | 0       | 0
    starting or stopping          | 4    | 5   | none | none | yes     | 0    | 4       | 0       | 0
    stopping, and below zero      | -2   | 0   | 6    | 30   | yes     | 0    | 0       | 0       | 0
    no read                       | none | 5   | 6    | 30   | yes     | none | none    | none    | none
    no EDP                        | 4    | 5   | none | 30   | no      | none | none    | none    | none
    no LMP                        | 4    | 5   | 6    | none | no      | none | none    | none    | none
""")
def test_a_drrs_quantities(mq, ddp, edp, lmp, ramping, cost, revenue, up_cost, up_revenue):
    inputs = inputs_of(DRR, mq, ddp, lmp, offline=ramping)

    assert eligible_quantities(inputs, edp, None) == (cost, revenue, up_cost, up_revenue)


@cases("""
    case                              | kind      | given                      | cost | revenue | up_cost | up_revenue
    a generator that is dispatched up | generator |                            | 6    | 6       | 3       | 4
    a DARD earns on no more than that | dard      |                            | 6    | 6       | 3       | 3
    a DARD that is starting           | dard      | offline=yes                | 0    | 0       | 0       | 0
    an audit is no dispatch           | generator | audit=yes                  | 6    | 10      | 0       | 0
    nor is being undispatchable       | drr       | not_dispatchable=yes       | 6    | 10      | 0       | 0
    nor is a limit                    | generator | do_not_exceed=yes          | 6    | 10      | 0       | 0
    nor is regulation                 | generator | regulating=yes             | 6    | 10      | 0       | 0
    but for a DRR                     | drr       | regulating=yes             | 6    | 6       | 3       | 4
    a battery's output is its DDP     | generator | regulating=yes storage=yes | 6    | 6       | 3       | 3
    a DARD that is not dispatched up  | dard      | audit=yes                  | 6    | 6       | 0       | 0
""")
def test_metering_10_mw_when_told_9_with_an_edp_of_6(kind, given, cost, revenue, up_cost, up_revenue):
    inputs = inputs_of(KINDS[kind], Decimal(10), Decimal(9), Decimal(30), **given)

    assert eligible_quantities(inputs, Decimal(6), None) == (cost, revenue, up_cost, up_revenue)


@cases("""
    case                              | kind      | expected | free | lmp | cost | revenue
    it should have come down further  | generator | 40       | 10   | 30  | 40   | 70
    the free point is higher          | generator | 40       | 45   | 30  | 45   | 70
    a generator's revenue is not held | generator | 40       | 10   | -1  | 40   | 60
    a DRR's is                        | drr       | 40       | 10   | -1  | 40   | 40
    a DARD's cost is not              | dard      | 40       | 10   | 30  | 60   | 60
""")
def test_metering_70_mw_with_an_edp_that_is_held_up_at_60(kind, expected, free, lmp, cost, revenue):
    inputs = inputs_of(KINDS[kind], Decimal(70), Decimal(10), lmp)

    assert eligible_quantities(inputs, Decimal(60), HeldUp(expected, free))[:2] == (cost, revenue)


def test_an_asset_that_does_not_come_down_is_expected_lower_each_interval_until_a_row_is_missing():
    stuck = inputs_of(GENERATOR, Decimal(70), Decimal(35), Decimal(20))
    given = stuck._replace(given=IsoValues(edp_mw=Decimal(60)))
    rows = [(0, stuck), (1, stuck), (2, stuck), (3, stuck), (5, stuck), (6, given), (7, stuck)]

    assert [each.commitment_cost_mw for each in through_a_day(rows, Rules())] == [60, 50, 40, 35, 60, 60, 60]
