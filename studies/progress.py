"""Progress bars, which show only on a terminal."""

from tqdm import tqdm


def progress_bar(title: str, total_bytes: int, *, show: bool) -> tqdm:
    return tqdm(
        desc=title, total=total_bytes, unit="B", unit_scale=True, disable=None if show else True
    )
