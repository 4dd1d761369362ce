"""The work, a subpackage a stage, free of Prefect."""
