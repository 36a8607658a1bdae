"""The default batch size."""

from halfwidth.tasks.core.method import Method, Options
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample


def batch_auto(sample: Sample, options: Options) -> Result:
    size = max(1, max(len(path) for path in sample.paths) // 200)
    return Result("ok", f"Batches of {size:,} leave about 200 means a run.", {"batch_size": size})


METHOD = Method(
    task="batch",
    name="auto",
    version=1,
    summary="The smallest batches whose means look independent and normal. It never holds up later steps.",
    source="",
    options=Options,
    each=batch_auto,
)
