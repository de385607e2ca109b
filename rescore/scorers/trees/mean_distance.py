from rescore.scorers.trees.triples import MeanDistance

__all__ = ["MeanDistance"]
