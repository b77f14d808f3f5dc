import re
from pathlib import Path

import numpy as np

from inpaint.solvers import SOLVERS

PAGE = (Path(__file__).parents[2] / "docs" / "solvers.md").read_text("utf-8")


def test_every_paper_solver_ablation_and_baseline_is_described():
    names = [name for name, info in SOLVERS.items() if info.group in ("papers", "ablations", "baselines")]
    assert [name for name in names if f"| `{name}` |" not in PAGE] == []


def test_the_examples_run_and_are_right():
    plain, own, sparse, multitask = scopes = {}, {}, {}, {}
    for code, scope in zip(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL), scopes, strict=True):
        exec(code, scope)
    assert (np.diff(plain["objectives"]) < 0).all()
    assert own["result"].ranks == (1, 1)
    np.testing.assert_allclose(sparse["result"].predict([2, 5], [0, 3]), [0.91, 0.95], atol=0.01)
    assert np.linalg.norm(multitask["weights"] - multitask["true"]) < 0.02 * np.linalg.norm(multitask["true"])
