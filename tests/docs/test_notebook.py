"""The example notebook, cell by cell in this process, which spares starting a kernel."""

import json
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[2] / "docs" / "sales-to-order.ipynb"


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_notebook_goes_from_sales_to_a_promotion_and_an_order(monkeypatch):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(NOTEBOOK.parent)
    names = {}
    for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), f"cell {cell['id']}", "exec"), names)
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")
    assert names["calendar"].margin > names["calendar"].margin_without
    assert names["promoted_order"].quantity > names["order"].quantity > 0
