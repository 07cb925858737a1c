"""The two case studies of Calcagnì (2024).

The files are the author's and state no licence, so semfuzzy does not carry them. They are read
from the folder in `SEMFUZZY_DATA`, or else downloaded once and cached.
"""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

import pandas as pd

from semfuzzy.answers.items import as_table, shaped_item
from semfuzzy.answers.partition import Partition
from semfuzzy.data.dataset import FuzzyData
from semfuzzy.errors import FileError
from semfuzzy.files import existing_file
from semfuzzy.reading.formats.r_files import read_r_objects

__all__ = ["load_climate", "load_pqs"]

_ADDRESS = (
    "https://raw.githubusercontent.com/antcalcagni/fuzzypolychoric/"
    "a7c1f82ba6c2646514007b1c9f26ca8888cd1799/"
)
_SHA256 = {
    "casestudy1.rda": "cb84365d54c2a548db80ef46c3cf87077a6147139adad015286332ede1978b30",
    "casestudy2.rda": "abc6ce24eb446e822a4b1020290648a7591378d844a9ebf1b2c95818af5d32eb",
}


def load_pqs() -> FuzzyData:
    """Load 60 ratings of a psychotherapy, collected by Ciavolino et al. (2014).

    The file is downloaded once, unless it is in the folder that `SEMFUZZY_DATA` names.

    Returns:
        A `FuzzyData` with crisp answers to X1, X2 and X3. Each item comes with the study's five
        fuzzy categories.

    Examples:
        >>> sf.datasets.load_pqs()  # doctest: +SKIP
        <FuzzyData: 60 respondents, 3 items>
    """
    content = read_r_objects(_locate("casestudy1.rda"))
    rows = pd.RangeIndex(1, len(content["Ydata"]["V1"]) + 1)
    items = {}
    for number in "123":
        name = f"X{number}"
        item = shaped_item(name, as_table(name, content["Ydata"][f"V{number}"])[:, :1], rows)
        items[name] = item.recoded(categories=Partition(content["Cats"][f"V{number}"]))
    return FuzzyData(items, rows)


def load_climate() -> FuzzyData:
    """Load the climate of 40 Turkish cities, from Aşan and Greenacre (2008).

    The file is downloaded once, unless it is in the folder that `SEMFUZZY_DATA` names.

    Returns:
        A `FuzzyData` with Sun, Hum, Pre, Alt and Max, each as degrees in three categories.

    Examples:
        >>> sf.datasets.load_climate()  # doctest: +SKIP
        <FuzzyData: 40 respondents, 5 items>
    """
    return FuzzyData.from_frame(read_r_objects(_locate("casestudy2.rda"))["datax"], "membership")


def _locate(name: str) -> Path:
    folder = os.environ.get("SEMFUZZY_DATA")
    if not folder or not (Path(folder).expanduser() / name).exists():
        return _download(name)
    path = existing_file(Path(folder) / name)
    if hashlib.sha256(path.read_bytes()).hexdigest() != _SHA256[name]:
        raise FileError(
            f"{path} is damaged or is another version: its SHA-256 differs.",
            f"Replace it with {_ADDRESS}{name}",
        )
    return path


def _download(name: str) -> Path:
    import pooch

    try:
        path = pooch.retrieve(
            _ADDRESS + name,
            f"sha256:{_SHA256[name]}",
            name,
            pooch.os_cache("semfuzzy"),
            downloader=pooch.HTTPDownloader(timeout=20),
        )
    except (OSError, ValueError) as error:
        damaged = "SHA256" in str(error)
        problem = "arrived damaged: its SHA-256 differs" if damaged else "could not be downloaded"
        raise FileError(
            f"{name} {problem}.",
            f"Get it from {_ADDRESS}{name}, put it in a folder, and set the environment variable "
            "SEMFUZZY_DATA to that folder.",
        ) from None
    return Path(path)
