"""A DRR's two commitment and dispatch reports. They hold no money, but what other credits are worked out from."""

from stream_app.core.credit import Calculation
from stream_app.credits.determinants import checks, columns, day_ahead, real_time
from stream_app.rules.kinds import DRR

REAL_TIME_DISPATCH = Calculation(
    name=columns.REAL_TIME.calculation,
    kinds=(DRR,),
    needs=("dloc",),
    work_out=real_time.work_out,
    reports=(columns.REAL_TIME, columns.REAL_TIME.twin("SD_RTNCPCDRR5MIN")),
    check=checks.check_real_time,
    true_up=real_time.reads_and_instructions_in,
)
DAY_AHEAD_DISPATCH = Calculation(
    name=columns.DAY_AHEAD.calculation,
    kinds=(DRR,),
    needs_reads=False,
    work_out=day_ahead.work_out,
    reports=(columns.DAY_AHEAD, columns.DAY_AHEAD.twin("SD_DANCPCDRRSUB")),
    check=checks.check_day_ahead,
)
