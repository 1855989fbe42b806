"""The dissertation's two rows, with the figures that docs/dissertation.md quotes."""

import numpy as np
import pytest

import nccm
from tests.support import ROOT


def test_clusters(shell, tmp_path):
    shell(f"{ROOT}/cli/dissertation-clusters.sh")
    tree = nccm.load(tmp_path / "clusters.nc")
    assert np.unique(tree["label"], return_counts=True)[1].tolist() == [24, 24]
    assert tree["specialization"] == 1 - 42 / 48
    assert tree["branch_specialization"] == 1 - 19 / 48
    assert (tmp_path / "clusters.png").exists()


def test_reuse(shell, tmp_path):
    shell(f"{ROOT}/cli/dissertation-reuse.sh")
    found = nccm.load(tmp_path / "attractors.nc")
    assert found["complete"].all()
    assert found["point_portrait"].values.tolist() == list(range(found.sizes["portrait"]))
    pair = found.sel(group="circle", other="pole_balancing")
    assert [pair["shared"], pair["shared_places"]] == pytest.approx([0.54, 0.22], abs=0.01)
    best = nccm.load(tmp_path / "transients.nc").isel(stretch=0)
    assert best["stretch_group"].values.tolist() == ["line", "pole_balancing"]
    assert best["stretch_duration"] == pytest.approx(22.2)
    assert (tmp_path / "attractors.png").exists()
    assert (tmp_path / "transients.png").exists()
