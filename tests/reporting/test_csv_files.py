import csv
import io

import pytest

from reporting.csv_files import csv_files
from tests.accounting.books import book, event, grant, run, shares


def tables(plan, as_of):
    return {
        name: list(csv.DictReader(io.StringIO(text))) for name, text in csv_files(run(plan, as_of)).items()
    }


def test_a_reversal_is_a_number_and_the_journal_has_no_signs():
    files = tables(book(shares(), [grant(300, 1)], [event("2022-06-30", "leaver")]), "2022-12-31")
    assert files["expense-by-grant.csv"][0]["period_expense"] == "-100.00"
    assert [(line["account"], line["debit"], line["credit"]) for line in files["journal.csv"]] == [
        ("Share-based payment reserve", "100.00", "0.00"),
        ("Share-based payment expense", "0.00", "100.00"),
    ]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", '=A1,"x"\n'])
def test_a_users_text_never_becomes_a_formula(text):
    plan = book({text: shares()}, [grant(300, 1, id=text, holder=text, award=text, cost_centre=text)])
    files = tables(plan, "2021-12-31")
    assert files["expense-by-grant.csv"][0]["holder"] == f"'{text}"
    assert text not in [cell for rows in files.values() for row in rows for cell in row.values()]
