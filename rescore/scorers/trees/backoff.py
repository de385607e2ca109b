from rescore.scorers.trees.derivation import Backoff, Events

__all__ = ["Backoff", "Events"]
