"""The spec's `data.simulator` section."""

from pydantic import BaseModel, ConfigDict


class SimulatorSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
