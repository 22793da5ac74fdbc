import json
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from faultsim.cli import main
from tests.support import LABELS

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1500)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def awkward(cli):
    runs = [{"label": label, "graph": f"ring({3 + index})"} for index, label in enumerate(LABELS)]
    spec = {"title": "<script>document.title='ran'</script> & 100%", "experiment": "ef", "p": "0.1,0.2", "runs": runs}
    Path("awkward.yaml").write_text(json.dumps(spec))
    return "awkward.yaml"
