"""The commitment credit: the fees and the losses of a run that the ISO ordered (III.F.2.2.2)."""

from stream_app.core.credit import Credit
from stream_app.credits.commitment import columns, lines
from stream_app.rules.kinds import DARD, DRR, GENERATOR

COMMITMENT = Credit(
    name="commitment",
    title="Commitment credit",
    account="Commitment credit revenue",
    kinds=(DRR, GENERATOR, DARD),
    needs=("dloc", "dispatch"),
    figures=columns.FIGURES,
    reports=(),
    work_out=lines.work_out,
    is_settled_by_period=True,
    occasion="commitment",
    would_need="commitments with their fees",
)
