"""A workspace whose steps run as Prefect tasks, and its summaries on the server's pages."""

from collections.abc import Callable

from prefect.artifacts import create_markdown_artifact

from laneplan import Workspace
from laneplan.flows.cluster import mapper_for
from laneplan.flows.tasks import task_of
from laneplan.models.settings import Settings
from laneplan.steps import Mapper
from laneplan.steps.runner import QUICK_RETRY_S, P, R, Runner


class PrefectRunner(Runner):
    def step(
        self, function: Callable[P, R], name: str, *, retries: int = 0, delay_s: float = QUICK_RETRY_S
    ) -> Callable[P, R]:
        return task_of(function, name, retries=retries, delay_s=delay_s)

    def mapper(self, settings: Settings, local: Mapper = map) -> Mapper:
        return mapper_for(settings, local)


class FlowWorkspace(Workspace):
    """For use within a flow."""

    _runner = PrefectRunner()


def post_summary(key: str, text: str) -> None:
    """As an indented block, in which Markdown reads no street's name as markup."""
    create_markdown_artifact("\n".join(f"    {line}" for line in text.splitlines()), key=key)
