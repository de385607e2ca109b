"""N-best rescoring for speech recognition. Start with `Model.load`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rescore.version import VERSION as __version__

if TYPE_CHECKING:
    from rescore.errors import RescoreError
    from rescore.formats.list_options import ListOptions
    from rescore.formats.lists import read_lists
    from rescore.model import Model
    from rescore.nbest import Hypothesis, NBestList
    from rescore.rescoring.result import Result
    from rescore.scorers.base import Corpus, Group
    from rescore.table import ScoreTable
    from rescore.tree import Parse, Tree

# Imported on first use, so that `rescore --help` does not wait for NumPy.
_HOMES = {
    "Corpus": "scorers.base",
    "Group": "scorers.base",
    "Hypothesis": "nbest",
    "ListOptions": "formats.list_options",
    "Model": "model",
    "NBestList": "nbest",
    "Parse": "tree",
    "RescoreError": "errors",
    "Result": "rescoring.result",
    "ScoreTable": "table",
    "Tree": "tree",
    "read_lists": "formats.lists",
}
__all__ = [
    "Corpus",
    "Group",
    "Hypothesis",
    "ListOptions",
    "Model",
    "NBestList",
    "Parse",
    "RescoreError",
    "Result",
    "ScoreTable",
    "Tree",
    "__version__",
    "read_lists",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rescore' has no attribute {name!r}")
        return getattr(import_module(f"rescore.{_HOMES[name]}"), name)
