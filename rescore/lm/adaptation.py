from rescore.lm.mixture import train_with_text

__all__ = ["train_with_text"]
