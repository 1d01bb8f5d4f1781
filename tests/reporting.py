"""Whether the runs that tests make in this process write their reports."""

from unittest import mock

from nestedscr.workflows import report

_is_wanted = report.is_wanted


def reports(on=True):
    """Within this context runs follow their config's `report`, as a user's do; or else none writes one."""
    return mock.patch.object(report, "is_wanted", _is_wanted if on else lambda _: False)
