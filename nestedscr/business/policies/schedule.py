"""What a book's years hold that does not depend on the path, worked out once for all blocks."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

Records = TypeVar("Records")


@dataclass
class YearlySchedule(ABC, Generic[Records]):
    """A subclass's fields are all that it is made from. Each year is worked out when it is first needed."""

    def __reduce__(self) -> tuple[Any, ...]:
        # What has been worked out so far must not change the pickle, which identifies the model.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _years(self) -> dict[Hashable, Records]:
        return {}

    def in_year(self, year: int, **options: bool) -> Records:
        """The records that the product's kernel takes."""
        key = year, *options.items()
        if key not in self._years:
            self._years[key] = self._work_out(year, **options)
        return self._years[key]

    @abstractmethod
    def _work_out(self, *year: Any, **options: Any) -> Records: ...
