"""The ISO's two payment reports, and dloc's own credit sheet. They hold no rule: they print the credits' lines."""

from stream_app.core.sections import PaymentReport
from stream_app.credits.payments import causes, checks, day_ahead, day_ahead_columns, real_time, real_time_columns
from stream_app.credits.payments.sheet import CREDIT_SHEET as CREDIT_SHEET
from stream_app.credits.payments.stated import with_the_isos_credit as with_the_isos_credit

REAL_TIME_PAYMENTS = PaymentReport(
    layout=real_time_columns.REPORT,
    parts=tuple(real_time_columns.PARTS.values()),
    rows_of=real_time.rows_of,
    hours=real_time.hours,
    check=checks.check_real_time,
    causes=causes.CAUSES,
    attribute=causes.attribute_real_time,
)
DAY_AHEAD_PAYMENTS = PaymentReport(
    layout=day_ahead_columns.REPORT,
    parts=tuple(day_ahead_columns.PARTS.values()),
    rows_of=day_ahead.rows_of,
    hours=day_ahead.hours,
    check=checks.check_day_ahead,
    causes=causes.CAUSES,
    attribute=causes.attribute_day_ahead,
    needs_reads=False,
    needs_a_credit=True,
)
