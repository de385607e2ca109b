from rescore.scorers.trees.triples import Association

__all__ = ["Association"]
