"""Has the antenna changed?"""

from orbeam.analysis.comparison import compare_patterns
from orbeam.analysis.rebuilding import ResultData, as_measured
from orbeam.api.results import Comparison, Result
from orbeam.inputs.saved_results import read_result
from orbeam.inputs.table import TableInput
from orbeam.parallel import one_thread


def compare(
    a: Result | TableInput, b: Result | TableInput, *, pattern_set: int | None = None
) -> Comparison:
    """Whether level, pointing or shape changed from `a` to `b`, where both are covered.

    Each is a `Result`, a result's folder or its `pattern.csv`. One may be any pattern, as a file or
    a DataFrame, which is taken as exact; `pattern_set` picks one of several in its file.
    """
    before, after = (
        as_measured(given, f"the {order} result")
        if isinstance(given, ResultData)
        else read_result(given)
        for given, order in ((a, "first"), (b, "second"))
    )
    with one_thread():
        return Comparison(**vars(compare_patterns(before, after, pattern_set)))
