"""What a record says that nothing can recompute."""

from collections.abc import Sequence

from loop_protocol.workflow.layouts import NumberedLayout
from loop_protocol.workflow.records import DocumentedRecord, words
from loop_protocol.workflow.verify.account import Verification, quoted
from loop_protocol.workflow.verify.layers import Layer


def note_words(account: Verification, layers: Sequence[Layer]) -> None:
    for layer in layers:
        record = layer.stored.record
        found = [(what, _briefly(value)) for what, value in words(record)]
        if isinstance(record, DocumentedRecord) and isinstance(record.layout, NumberedLayout):
            found.append(("typesetter", record.layout.typesetter))
        told = "; ".join(f"{what} {quoted(value)}" for what, value in found)
        account.take_on_word(f"{layer.name}: {told}")


def _briefly(value: object) -> object:
    if isinstance(value, dict) and isinstance(power := value.get("power"), int | float):
        return f"{power:.0%}, and the other figures under `power`"
    return value
