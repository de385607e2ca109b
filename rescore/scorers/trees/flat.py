from rescore.scorers.trees.forest import BROKEN, CONJUNCTION, HEADED

__all__ = ["BROKEN", "CONJUNCTION", "HEADED"]
