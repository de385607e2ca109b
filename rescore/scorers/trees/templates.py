from rescore.scorers.trees.parts import TEMPLATES

__all__ = ["TEMPLATES"]
