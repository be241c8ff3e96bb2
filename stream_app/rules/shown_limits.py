"""The ramp rate and the maximum that a statement's reserve columns give away: `reserves_at` in reverse."""

from decimal import Decimal

from stream_app.rules.earnings import reserves_at
from stream_app.rules.exact import divide
from stream_app.rules.offer import Offer

_SLACK_MW = Decimal("0.002")
_TEN_MINUTES = Decimal(10)


def as_shown(offer: Offer, our_edp_mw: Decimal, edp_mw: Decimal, tmsr_mw: Decimal, tmor_mw: Decimal) -> Offer:
    """The offer, changed as little as will give the ISO's TMSR and TMOR at the ISO's EDP.

    It is left as it is where no ramp rate and no maximum could give them, as for an asset that has only TMOR. No
    reserves at all show a maximum only if that would account for an EDP below ours.
    """
    our_tmsr_mw, our_tmor_mw = reserves_at(edp_mw, offer)
    is_ours = abs(tmsr_mw - our_tmsr_mw) <= _SLACK_MW and abs(tmor_mw - our_tmor_mw) <= _SLACK_MW
    if is_ours or not 0 <= tmor_mw <= 2 * tmsr_mw + _SLACK_MW or not (tmsr_mw or edp_mw < our_edp_mw - _SLACK_MW):
        return offer
    ramp_rate, top_mw = divide(tmsr_mw, _TEN_MINUTES), edp_mw + tmsr_mw + tmor_mw
    if not tmor_mw or abs(ramp_rate - offer.ramp_mw_per_minute) <= _SLACK_MW:
        ramp_rate = max(ramp_rate, offer.ramp_mw_per_minute)
    is_held_by_the_ramp = tmsr_mw and tmor_mw >= 2 * tmsr_mw - _SLACK_MW
    max_mw = max(top_mw, offer.max_mw) if is_held_by_the_ramp or abs(top_mw - offer.max_mw) <= _SLACK_MW else top_mw
    return offer._replace(ramp_mw_per_minute=ramp_rate, max_mw=max_mw, min_mw=min(offer.min_mw, max_mw))
