import csv
import json

import numpy as np
import pytest

import faultsim
from faultsim.spec.load import load
from faultsim.study.experiments import EXPERIMENTS
from tests.support import CONFIGS, ROOT

SPECS = sorted(spec for spec in CONFIGS.rglob("*.yaml") if spec.parent.name not in ("examples", "statements"))


def stored(spec, suffix):
    return (ROOT / "results" / spec.relative_to(CONFIGS)).with_suffix(suffix)


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.stem)
def test_each_config_has_results_made_from_it_as_it_stands(spec):
    (digest,) = load(spec, EXPERIMENTS, {}).files.digests.values()
    assert digest in json.loads(stored(spec, ".run.json").read_text())["input_sha256"].values()


@pytest.mark.slow
@pytest.mark.parametrize("spec", [spec for spec in SPECS if spec.parent == CONFIGS], ids=lambda spec: spec.stem)
def test_the_committed_results_are_what_the_configs_give(spec):
    if json.loads(stored(spec, ".run.json").read_text())["versions"]["numpy"] != np.__version__:
        pytest.skip("equal samples are promised only for equal versions")
    kept = [float(row["failure"]) for row in csv.DictReader(stored(spec, ".csv").read_text().splitlines())]
    assert faultsim.run(spec).failure.tolist() == pytest.approx(kept, rel=1e-12, abs=0)
