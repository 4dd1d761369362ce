"""`status` and `doctor` on polls that have stopped, or never began."""

from datetime import UTC, datetime, timedelta

import pytest

from laneplan.tasks.simulation.feeds import serve_feeds
from support.workspaces import laneplan


@pytest.mark.parametrize(
    ("age_minutes", "poll_seconds", "warning"),
    [
        (None, 300, "there is no snapshot yet"),
        (180, 300, "3.0 h ago, and one is due every 300 s"),
        (60, 3600, None),
        (0, 300, None),
    ],
)
def test_an_overdue_snapshot_is_said_with_its_remedy(
    simulated_town, tmp_path, capsys, age_minutes, poll_seconds, warning
):
    with serve_feeds(simulated_town.month.batch) as server:
        feed = f'[[gbfs]]\nname = "g"\nurl = "{server.gbfs_url}"\n[operations]\npoll_seconds = {poll_seconds}\n'
        folder = simulated_town.workspace(tmp_path / "town", feed)
        if age_minutes is not None:
            for minutes in (1000, age_minutes):
                server.now = datetime.now(UTC) - timedelta(minutes=minutes)
                assert laneplan("poll", "-w", folder) == 0
        for command in ("status", "doctor"):
            capsys.readouterr()
            assert laneplan(command, "-w", folder) == 0
            warnings = [line for line in capsys.readouterr().out.splitlines() if "laneplan serve" in line]
            assert [warning in line for line in warnings] == ([True] if warning else [])
