import re
import shutil
from pathlib import Path

import pytest

from tests.conftest import ROOT, SAMPLE


@pytest.mark.slow
def test_the_examples_run_in_their_order():
    shutil.copy(SAMPLE, "usdjpy.csv")
    page, names = (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert Path("yen.pdf").read_bytes().startswith(b"%PDF")
    assert names["stream"].result().summary.end[0] == "2024-01-08 09:30:02.500"
    sign, mid = names["sign"], names["mid"]
    assert names["own"].summary.R1[0] == pytest.approx((sign[:-1] * (mid[1:] - mid[:-1])).mean())
    assert list(names["compared"].results.case) == list(names["games"])
