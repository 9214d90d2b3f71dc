"""Resuming or ending the cases that a crash left open. It runs before any thread starts."""

import logging
import time

from drivers.errors import InputError
from monitor.cases.reader import Case
from monitor.cases.store import Store
from monitor.live.intake import Intake

log = logging.getLogger(__name__)


def recover(store: Store, intake: Intake, *, silence_s: float, may_resume: bool) -> None:
    """Resume the bed's newest open case if it has a sample within `silence_s`. End the others."""
    bed = intake.bed
    paths = store.abandoned(bed.id)
    for path in paths:
        try:
            with Case(path) as case:
                ends = [case.end_of(role) for role in case.channels()]
                present = max(time.time() - case.about["started"], case.last_tick, *ends)
                recent = present - max(ends, default=0) < silence_s
                if case.warnings:
                    log.warning("%s: %s", path, case.warnings[0])
                elif may_resume and recent and path == paths[-1]:
                    bed.resume_case(case, present)
                    intake.resume(case.about["started"], present, case.about["player"])
                else:
                    bed.end_abandoned(case)
        except InputError as error:
            log.warning("%s", error)
            bed.end_case()
