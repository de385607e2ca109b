"""Looks up a table by key while streaming it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic

from rescore.core.errors import RescoreError
from rescore.formats.kaldi.archive import Record, Value, read_records
from rescore.formats.kaldi.specifier import Specifier
from rescore.formats.kaldi.stream import Stream
from rescore.formats.lists.options import ListOptions


class KeyedTable(Generic[Value]):
    """Any order works; only records that are passed over on the way to a key stay in memory."""

    def __init__(
        self, specifier: Specifier, read_value: Callable[[Stream], Value], options: ListOptions
    ) -> None:
        self._name = specifier.target
        self._records = read_records(specifier, read_value, options)
        self._passed: dict[str, Record[Value]] = {}

    def pop(self, key: str, wanted_by: str) -> Value:
        if key in self._passed:
            return self._passed.pop(key).value
        for record in self._records:
            if record.key == key:
                return record.value
            self._keep(record)
        other = next(iter(self._passed), None)
        raise RescoreError(
            f"no entry for {key!r}, which is in {wanted_by}"
            + (f"; this table has keys like {other!r}" if other else ""),
            self._name,
        )

    def unused(self) -> list[Record[Value]]:
        """Reads to the end, so that damage or a failed command there is noticed too."""
        for record in self._records:
            self._keep(record)
        return list(self._passed.values())

    def _keep(self, record: Record[Value]) -> None:
        if self._passed.setdefault(record.key, record) is not record:
            raise record.error("the key is repeated")
