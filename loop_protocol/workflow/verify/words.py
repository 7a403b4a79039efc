"""What a record says that nothing can recompute."""

from collections.abc import Sequence

from loop_protocol.workflow.records import words
from loop_protocol.workflow.verify.account import Verification, quoted
from loop_protocol.workflow.verify.layers import Layer


def note_words(account: Verification, layers: Sequence[Layer]) -> None:
    for layer in layers:
        told = "; ".join(f"{what} {quoted(value)}" for what, value in words(layer.stored.record))
        account.take_on_word(f"{layer.name}: {told}")
