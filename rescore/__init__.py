"""N-best rescoring for speech recognition. Start with `train` or `Model.load`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rescore.core.version import VERSION as __version__

if TYPE_CHECKING:
    from rescore.api import (
        combine,
        evaluate,
        evaluate_meanings,
        explain,
        run,
        sweep,
        train,
        write_lists,
    )
    from rescore.core.candidate import Edit
    from rescore.core.errors import RescoreError
    from rescore.core.nbest import Hypothesis, NBestList
    from rescore.core.table import ScoreTable
    from rescore.core.tree import Parse, Tree
    from rescore.formats.lists.options import ListOptions
    from rescore.formats.lists.reading import read_lists
    from rescore.model import Model
    from rescore.rescoring.result import Alternative, Result, Word
    from rescore.scorers.base import Corpus, Group, Traits

# Imported on first use, so that `rescore --help` does not wait for NumPy.
_HOMES = {
    "Alternative": "rescoring.result",
    "Edit": "core.candidate",
    "Word": "rescoring.result",
    "combine": "api",
    "evaluate": "api",
    "evaluate_meanings": "api",
    "explain": "api",
    "run": "api",
    "sweep": "api",
    "train": "api",
    "write_lists": "api",
    "Corpus": "scorers.base",
    "Group": "scorers.base",
    "Hypothesis": "core.nbest",
    "ListOptions": "formats.lists.options",
    "Model": "model",
    "NBestList": "core.nbest",
    "Parse": "core.tree",
    "RescoreError": "core.errors",
    "Result": "rescoring.result",
    "ScoreTable": "core.table",
    "Traits": "scorers.base",
    "Tree": "core.tree",
    "read_lists": "formats.lists.reading",
}
__all__ = [
    "Alternative",
    "Corpus",
    "Edit",
    "Group",
    "Hypothesis",
    "ListOptions",
    "Model",
    "NBestList",
    "Parse",
    "RescoreError",
    "Result",
    "ScoreTable",
    "Traits",
    "Tree",
    "Word",
    "__version__",
    "combine",
    "evaluate",
    "evaluate_meanings",
    "explain",
    "read_lists",
    "run",
    "sweep",
    "train",
    "write_lists",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rescore' has no attribute {name!r}")
        return getattr(import_module(f"rescore.{_HOMES[name]}"), name)
