"""Google's commitments cannot be exchanged, refunded or sold."""

import shlex
from collections.abc import Iterator

from advisor.advice.actions.wasted import Change, WastedCommitment, WaysOut
from advisor.advice.buying.shell import line
from advisor.held.placing import Held


class GoogleWaysOut(WaysOut):
    def sharing(self, wasted: WastedCommitment) -> Iterator[Change]:
        return wasted.shared(
            summary="share it",
            reason=f"It serves only {wasted.item.scope}, while other projects pay for what it fits. Turn on "
            "discount sharing for the billing account, in the console. That is free.",
        )

    def stopping_renewal(self, item: Held) -> tuple[str, ...]:
        commitment = item.commitment
        name = commitment.identity.rpartition("/")[2]
        if commitment.kind != "reserved" or not name[:1].isalpha():
            return ()
        options = {
            "--project": commitment.owner or None,
            "--region": commitment.machine.region,
            "--no-auto-renew": True,
        }
        return (line(f"gcloud compute commitments update {shlex.quote(name)}", options),)
