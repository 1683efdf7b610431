"""Scheduling with uncertain durations. Build a shop with `edpcp.Shop`, or load a job table with `edpcp.load`."""

from edpcp.scheduling.io.plans.writing import write_plan
from edpcp.scheduling.shop.public import Job

__all__ = ["Job", "write_plan"]
