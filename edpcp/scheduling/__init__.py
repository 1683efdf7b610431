"""Scheduling with uncertain durations. Load a job table with `edpcp.load`."""

from edpcp.scheduling.io.plans.writing import write_plan

__all__ = ["write_plan"]
