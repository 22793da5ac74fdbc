"""The report as Chromium shows it."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.support import LABELS

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
PROBE = """<iframe id="frame" src="out/report.html" style="width: 1400px; height: 800px; border: 0"></iframe>
<pre id="seen"></pre>
<script>frame.onload = () => {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const column = (table, index) => [...table.tBodies[0].rows].filter(row => row.checkVisibility())
    .map(row => row.cells[index].textContent);
  const sorted = (table, header) => {
    const heading = [...table.rows[0].cells].find(each => each.textContent === header);
    heading.click();
    return column(table, heading.cellIndex);
  };
  const at = (width, look) => { frame.style.width = width + "px"; frame.offsetWidth; return look(); };
  const lines = cell => {
    const text = new Range();
    text.selectNodeContents(cell);
    return text.getClientRects().length;
  };
  const hidden = () => all("html, .scroll, th, td").filter(each => each.scrollWidth > each.clientWidth + 1).length
    + all("td").filter(cell => /^[0-9.,%]{1,10}$/.test(cell.textContent) && lines(cell) > 1).length;
  for (const each of all("details")) each.open = true;
  seen.textContent = encodeURIComponent(JSON.stringify(LOOK));
}</script>"""


def seen(look):
    """The value of a JavaScript expression, which may use what PROBE defines."""
    Path("probe.html").write_text(PROBE.replace("LOOK", look))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files", "--dump-dom"]
    flags += [f"--user-data-dir={Path('profile').absolute()}"] + ["--no-sandbox"] * (os.geteuid() == 0)
    command = ["chromium", *flags, Path("probe.html").absolute().as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return json.loads(unquote(page.stdout.partition('<pre id="seen">')[2].partition("</pre>")[0]))


def test_a_report_of_several_specs_wide_and_narrow(cli, awkward):
    cli("examples", "papers")
    own = "pairs graph=ring(5),complete(4) mtbf=9y mttr=1h"
    cli("report", "papers/table3.yaml", awkward, own, "--trials", 30_000, "--out", "out")
    found = seen("""{
      title: page.title, verdict: page.querySelector("#verdict").textContent,
      pictures: all("img").map(picture => picture.naturalWidth > 0 && picture.src.startsWith("data:")),
      markup: all("b, link").length + all("script").length - 1, cells: all("td").map(cell => cell.textContent),
      marked: all("td.known").length, sorted: sorted(all("table.sortable")[0], "failure"),
      hidden: [1400, 800, 360].map(width => at(width, hidden)),
      tops: [1400, 360].map(width => at(width, () => all(".pair table").map(each => each.getBoundingClientRect().top))),
    }""")
    deviating = found["marked"] // 2  # each is marked in both tables
    assert 4 <= deviating <= 9
    agreeing = f"{50 - deviating} of 50 cells agree with the printed ones"
    assert found["verdict"] == f"Passed. {agreeing}; {deviating} known deviations."
    assert (found["title"], found["markup"], found["hidden"]) == ("faultsim report", 0, [0, 0, 0])
    assert len(found["pictures"]) > 8
    assert all(found["pictures"])
    assert set(LABELS) <= set(found["cells"])
    assert found["sorted"] == sorted(found["sorted"], key=float)
    assert [ours == published for ours, published in found["tops"]] == [True, False]


def test_a_briefing_filters_sorts_and_keeps_its_tables_whole_on_a_phone(cli):
    cities = ["Berlin", "München", "Bremen", "Bremerhaven", "Frankfurt (Oder)", "1", "12"]
    links = [f"{city},{cities[place - 1]},{place + 1}00" for place, city in enumerate(cities)]
    Path("net.csv").write_text("\n".join(["source,target,km", *links]), "utf-8")
    spec = "pairs graph=net.csv length=km mtbf=40y mttr=12h node_mtbf=20y node_mttr=4h target=99.99%"
    cli("report", spec, "--out", "out", "--workers", 1, status=1)
    typed = ["Berlin to München", "munchen, BERLIN", "bremen oder", "1 berlin", "haven mün", "Paris", ""]
    found = seen(f"""{{
      filtered: {json.dumps(typed)}.map(text => {{
        const input = all("details input")[0];
        input.value = text;
        input.dispatchEvent(new Event("input"));
        return [all("output")[0].value, at(360, () => column(all("details table")[0], 0))];
      }}),
      hidden: [1400, 600, 360, 320].map(width => at(width, hidden)),
      sorted: [1, 2].map(() => sorted(all(".services table")[0], "Minutes a year")),
    }}""")
    ends = [[set(name.split(" – ")) for name in names] for _, names in found["filtered"]]
    assert ends[0] == ends[1] == [{"Berlin", "München"}]
    assert ends[2:6] == [[{"Bremen", "Frankfurt (Oder)"}], [{"1", "Berlin"}], [{"Bremerhaven", "München"}], []]
    assert (len(ends[6]), found["filtered"][0][0], found["filtered"][6][0]) == (21, "1 of 21 rows", "")
    assert found["hidden"] == [0, 0, 0, 0]
    rising, falling = ([float(text.replace(",", "")) for text in each] for each in found["sorted"])
    assert rising == sorted(rising) == falling[::-1] != falling
