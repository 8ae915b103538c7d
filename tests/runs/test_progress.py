import io

import pytest
from rich.console import Console

from elasticities.runs import progress


@pytest.mark.parametrize(("done", "ending"), [(0, "0:00:10 elapsed"), (25, "0:00:38 remaining")])
def test_the_bar_says_which_time_is_which(done, ending):
    bars, now, screen = progress._bars(), [0.0], io.StringIO()
    bars.get_time = lambda: now[0]
    task = bars.add_task("Estimating", total=100)
    for now[0], completed in ((0.0, min(done, 5)), (10.0, done)):
        bars.update(task, completed=completed)
    Console(file=screen, width=120).print(bars.make_tasks_table(bars.tasks))
    assert screen.getvalue().rstrip().endswith(ending)
