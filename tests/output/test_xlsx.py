"""`--format xlsx`."""

from pathlib import Path

import openpyxl
import pytest

from tests.support import rows, write_planning_files


def sheets(path):
    return {sheet.title: list(sheet.iter_rows()) for sheet in openpyxl.load_workbook(path)}


def test_a_sheet_for_each_table_with_numbers_as_numbers_and_text_as_text(cli):
    write_planning_files()
    Path("s.csv").write_text('name,source,destination,fee,note\n"=1+1",A,G,120,007\n@b,A,C,80,"\x07a ""#N/A"""\n')
    spec = "pairs graph=links.csv p=0.01,0.1 services=s.csv name=books"
    assert cli("run", spec, "--format", "xlsx", "--out", "finance").stdout == f"{Path('finance/books.xlsx')}\n"
    book = sheets("finance/books.xlsx")
    assert list(book) == ["main", "pairs"]
    header, *body = book["pairs"]
    headings = [cell.value for cell in header]
    assert headings[:4] == ["name", "source", "destination", "p"]
    for cells, expected in zip(body, rows(spec, "pairs"), strict=True):
        found = dict(zip(headings, cells, strict=True))
        assert (found["name"].value, found["name"].data_type) == (expected["name"], "s")
        assert (found["failure"].value, found["fee"].value) == (pytest.approx(expected["failure"]), expected["fee"])
        assert found["note"].value in ("007", 'a "#N/A"')
    assert openpyxl.load_workbook("finance/books.xlsx")["pairs"].freeze_panes == "B2"


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (["polynomial", "ring(4)"], ["counts", "summary"]),
        (["design", "ef graph=ring(4) p=0.1", "--budget", 1], ["summary", "links", "frontier"]),
        (["weakest", "ef graph=ring(4) p=0.1"], ["links", "nodes", "risks", "parts", "cuts", "new_links"]),
        (["fit", "log.csv", "ring(4)", "--from", "2024-01-01", "--to", "2025-01-01"], ["kinds", "parts"]),
        (["replay", "log.csv", "ring(4)", "--from", "2024-01-01", "--to", "2025-01-01"], ["replay"]),
    ],
)
def test_other_commands_write_one_too(cli, arguments, names):
    Path("log.csv").write_text("part,start,end\n0--1,2024-03-01,2024-03-02\n")
    cli(*arguments, "--format", "xlsx")
    assert set(sheets(f"results/{arguments[0]}.xlsx")) == set(names)


def test_an_input_is_not_overwritten(cli):
    book = openpyxl.Workbook()
    for line in (["source", "target"], ["a", "b"]):
        book.active.append(line)
    book.save("net.xlsx")
    said = cli("run", "ef graph=net.xlsx p=0.1 name=net", "--format", "xlsx", "--out", ".", status=2).stderr
    assert "is an input and would be overwritten" in said
