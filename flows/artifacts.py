"""Summaries on the Prefect server's pages."""

from prefect.artifacts import create_markdown_artifact


def post_summary(key: str, text: str) -> None:
    """As an indented block, in which Markdown reads no street's name as markup."""
    create_markdown_artifact("\n".join(f"    {line}" for line in text.splitlines()), key=key)
