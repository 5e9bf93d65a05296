"""An epoch names one run of a journal, so that a seq which is used again after a restore is told from the first."""

import secrets
from collections.abc import Mapping

EPOCHS_KEPT = 100
LINE = 6  # the digits that all the epochs of one journal begin with


def with_a_new_one(epochs: list[str], ends: Mapping[str, int], last_seq: int) -> tuple[list[str], dict[str, int]]:
    """The epochs to keep, with the new one last, and the last seq of each of the others."""
    kept = epochs[1 - EPOCHS_KEPT :]
    new = ((kept[-1][:LINE] if kept else "") + secrets.token_hex(8))[:16]
    return [*kept, new], {epoch: min(ends.get(epoch, last_seq), last_seq) for epoch in kept}


def of_one_journal(epoch: str, other: str) -> bool:
    return epoch[:LINE] == other[:LINE]
