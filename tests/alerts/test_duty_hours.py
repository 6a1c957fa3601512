from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from sierra.alerts.duty_hours import DutyHours, Override, read_time_of_day

LONDON = ZoneInfo("Europe/London")


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def daily(start, stop):
    return DutyHours(week=dict.fromkeys(range(7), (start, stop)))


def test_a_sunday_night_runs_into_monday_by_the_sites_clocks():
    hours = DutyHours(week={6: ("20:00", "08:00")})
    moments = [
        "2030-07-07 18:59",
        "2030-07-07 19:00",
        "2030-07-08 06:59",
        "2030-07-08 07:00",
        "2030-07-08 19:00",
    ]
    assert [hours.covers(utc(each), LONDON) for each in moments] == [False, True, True, False, False]
    assert hours.next_change(utc("2030-07-08 07:00"), LONDON) == utc("2030-07-14 19:00")


@pytest.mark.parametrize(("evening", "hours_long"), [("2030-03-30 20:00", 11), ("2030-10-26 19:00", 13)])
def test_a_night_ends_at_the_same_time_when_the_clocks_change(evening, hours_long):
    assert daily("20:00", "08:00").next_change(utc(evening), LONDON) == utc(evening) + timedelta(
        hours=hours_long
    )


@pytest.mark.parametrize("night", ["2030-03-31 00:00", "2030-10-27 00:00"])
def test_a_handover_at_a_skipped_or_repeated_time_happens_once_and_leaves_no_gap(night):
    moments = [utc(night) + timedelta(minutes=minutes) for minutes in range(0, 180, 10)]
    late, early = (
        [hours.covers(each, LONDON) for each in moments]
        for hours in (daily("13:30", "01:30"), daily("01:30", "13:30"))
    )
    assert early == sorted(early) == [not each for each in late]
    assert any(late) and any(early)


def test_an_exception_holds_until_its_time_and_then_the_week_does():
    hours, now = daily("08:00", "20:00"), utc("2030-01-01 12:00")
    hours.override = Override(False, utc("2030-01-20 22:00"))
    assert (hours.covers(now, LONDON), hours.next_change(now, LONDON)) == (False, utc("2030-01-21 08:00"))
    hours.override = Override(True, utc("2030-01-02 09:00"))
    assert hours.next_change(now, LONDON) == utc("2030-01-02 20:00")
    assert [each.next_change(now, LONDON) for each in (daily("08:00", "08:00"), DutyHours())] == [None, None]


def test_times_are_read_as_people_write_them():
    assert {read_time_of_day(each) for each in ("08:30", "8.30", "0830", "830", "8 h 30", "08:30:00")} == {
        time(8, 30)
    }
    assert [read_time_of_day(each) for each in ("8", "18", "24:00")] == [time(8), time(18), time(0)]
    for wrong in ("", "25", "24:01", "8:60", "8pm", "8:3"):
        with pytest.raises(ValueError, match="24-hour"):
            read_time_of_day(wrong)
