"""Two-stage linear and mixed-integer programs with recourse, from arrays or from SMPS files."""

from edpcp.twostage.data import Random, Stage
from edpcp.twostage.problem import TwoStage
from edpcp.twostage.smps import read_smps

__all__ = ["Random", "Stage", "TwoStage", "read_smps"]
