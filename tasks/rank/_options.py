"""The options that ranking methods share."""

from typing import Literal

from pydantic import Field

from halfwidth.tasks.core.method import Options, Positive, Probability

INDIFFERENCE = "The smallest difference in means worth detecting, in the metric's own units."


class GoalOptions(Options):
    best: Literal["min", "max"] = Field(description="Whether the smallest or the largest mean is best.")
    probability: Probability = Field(0.95, description="The required probability of a correct selection.")


class ZoneOptions(GoalOptions):
    indifference: Positive = Field(description=INDIFFERENCE)
