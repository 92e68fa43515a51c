"""Google's commitments cannot be exchanged, refunded or sold."""

import shlex
from collections.abc import Iterator

from advisor.advice.actions.wasted import Change, WastedCommitment, WaysOut
from advisor.advice.buying.shell import line
from advisor.market.holdings import Holding


class GoogleWaysOut(WaysOut):
    def sharing(self, wasted: WastedCommitment) -> Iterator[Change]:
        return wasted.shared(
            summary="share it",
            reason=f"It serves only {wasted.holding.scope}, while other projects pay for what it fits. Turn "
            f"on discount sharing for the billing account, in the console. That is free.",
        )

    def stopping_renewal(self, item: Holding) -> tuple[str, ...]:
        commitment = item.commitment
        name = commitment.origin.identity.rpartition("/")[2]
        if commitment.plan.kind != "reserved" or not name[:1].isalpha():
            return ()
        options = {
            "--project": commitment.origin.owner or None,
            "--region": commitment.machine.region,
            "--no-auto-renew": True,
        }
        return (line(f"gcloud compute commitments update {shlex.quote(name)}", options),)
