"""MATLAB's character matrices."""

import numpy as np


def as_text(codes: np.ndarray) -> str | list[str]:
    """Each row of UTF-16 codes as a string, without the padding that makes rows equally long."""
    if not codes.size:
        return ""
    rows = codes.reshape(len(codes), -1).astype("<u2")
    texts = [row.tobytes().decode("utf-16-le", "replace").rstrip("\0 ") for row in rows]
    return texts[0] if len(texts) == 1 else texts
