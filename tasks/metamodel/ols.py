"""Least squares on the scenarios' averages, with a covariance that allows their variances to differ."""

from collections.abc import Sequence

from halfwidth.tasks.core.method import Method
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample
from halfwidth.tasks.metamodel._model import ModelOptions, fit_metamodel


def metamodel_ols(samples: Sequence[Sample], options: ModelOptions) -> list[Result]:
    return fit_metamodel(samples, options.terms, lambda model: model.unweighted(options.confidence))


METHOD = Method(
    task="metamodel",
    name="ols",
    version=1,
    summary="Regress the scenarios' averages on their factors, with errors that allow for unequal variances.",
    source="Kleijnen and Van Groenendaal, eqs. 3.9 to 3.11",
    options=ModelOptions,
    together=metamodel_ols,
    scope="scenarios",
)
