"""How JaamSim's reports and logs mark their runs."""

import re
from collections.abc import Sequence

LOG_HEADER = r"(?:this\.SimTime/1\[\w+\]|SimTime\b)"
# The first row that JaamSim writes about a run.
SOFTWARE_ROW = r'Simulation[ "]*[,;\t|][ "]*Software ?Name'
# Outputs that say which run a row belongs to.
RUN_OUTPUT = re.compile(
    r"(?i)(?:(?:this|\[?Simulation\]?)\.)?(?:(Scenario|Replication)|(Run|Scenario|Replication)(?:Number|Index\(\d+\)|Index))"
)
INDEX_NOTE = (
    "JaamSim does not say what its run indices mean: the last was taken for the replication and any others "
    "for the scenario."
)

Labels = tuple[str | None, str | None]


def run_labels(text: str) -> Labels | None:
    """The scenario and replication of a run's header line. In older versions it holds run indices."""
    if match := re.fullmatch(r"(?i)#{5} SCENARIO (\S+) - REPLICATION (\S+) #{5}", text):
        return match[1], match[2]
    if match := re.fullmatch(r"(?i)#{5} RUN (?:(\S+)-)?(\d+) #{5}", text):
        return match[1], match[2]
    return None


def several(scenarios: Sequence[str | None]) -> bool:
    """Every model's first scenario is number 1, so a lone scenario is better known by its file's name."""
    return len(set(scenarios)) > 1
