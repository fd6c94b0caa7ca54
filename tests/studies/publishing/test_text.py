"""The study's own identifiers leave its text, and the medicine stays."""

import openpyxl
import pytest


@pytest.fixture
def people(study):
    study.table(
        "patients",
        subject_id=["K-2041", "K-2042", "77", "K-2044"],
        first=["Zyxqar", "Rose", "Tomás12", "Will"],
        last=["O'Vrell", "White", "Parkinson", "Long"],
        address=["784 Stamm Lock Unit 46", "14 Quill Dam\nKenning", "", ""],
        city=["Mashpee", "Normal", "", ""],
        phone=["(405) 321-1111", "", "", ""],
        race=["White", "White", "Black", "Asian"],
    )
    return study


NOTES = {
    "zyxqar and ZYXQAR came": "[NAME] and [NAME] came",
    "spoke to o’vrell's aunt": "spoke to [NAME]'s aunt",
    "ask zyxqars aunt, login tzyxqar": "ask [NAME] aunt, login [NAME]",
    "folder ZyxqarParkinson": "folder [NAME]",
    "tomas rang": "[NAME] rang",
    "Rose is better, but her fever rose": "[NAME] is better, but her fever rose",
    "she will need a long course": "she will need a long course",
    "moved from 784 stamm lock to mashpee": "moved from [ADDRESS] to [LOCATION]",
    "lives near quill dam": "lives near [ADDRESS]",
    "twin of k2042": "twin of [ID]",
    "sister of patient 77, weighs 77 kg": "sister of patient [ID], weighs 77 kg",
    "visit 3edac2e3-d223-6fae-d515-daf96ef6bc76": "visit [ID]",
    "INH 5 mg/kg, VL 300 copies/mL, normal ECG": "INH 5 mg/kg, VL 300 copies/mL, normal ECG",
}


def test_free_text_loses_what_the_identifier_columns_hold(people):
    people.table("visits", note=NOTES)
    people.publish()
    assert dict(zip(NOTES, people.column("visits", "note"), strict=True)) == NOTES


@pytest.mark.parametrize("secret", ["405.321.1111", "12 May 2020", "42.36877, -71.15168"])
def test_free_text_loses_numbers_dates_and_places(people, secret):
    people.table("visits", note=[f"noted as {secret} today"])
    people.publish()
    assert secret.lower() not in people.output()


def test_terms_that_are_also_somebodys_name_stay(people):
    terms = ["Parkinson's disease", "White blood cell count", "Long QT syndrome", "Normal"]
    terms += ["Zyxqar 28 Day Pack", "Mashpee Depression Rating Scale"]
    people.table("labs", diagnosis=terms)
    people.table("more", x=["White", "Normal", "Low", "White"])
    people.publish()
    assert people.column("labs", "diagnosis") == terms
    assert people.column("more", "x") == ["White", "Normal", "Low", "White"]
    assert people.column("patients", "race") == ["White", "White", "Black", "Asian"]


def test_codes_that_look_like_identifiers_stay(people):
    codes = [
        "195662009",
        "428211000124100",
        "72514-3",
        "1.2.840.10008.5.1.4.1.1.1.1",
        "0002-3227-30",
    ]
    names = ["NDA020800 0.3 ML Epinephrine 1 MG/ML", "Morse Fall Scale", "T2N0M0", "kg/m2", "1-0-1"]
    amounts = ["0.00", "49112.87100000001", "NaN", ".34", "1250000"]
    people.table("labs", code=codes, description=names, cost=amounts)
    people.publish()
    assert [tuple(row.values()) for row in people.rows("labs")] == list(
        zip(codes, names, amounts, strict=True)
    )


@pytest.mark.parametrize("header", ["value", "icd_code", "diagnosis", "x"])
def test_a_stray_identifier_does_not_pass_in_a_kept_column(people, header):
    strays = ["Zyxqar", "784 Stamm Lock", "a@example.org", "2020-05-12", "4053211111", "K-2041"]
    usual = {"value": "{}.5", "icd_code": "E{}.1", "diagnosis": "Asthma grade {}", "x": "{} mg"}
    people.table("labs", **{header: [usual[header].format(n) for n in range(10, 70)] + strays})
    people.publish()
    assert people.reported("labs", header)["action"] == "keep"
    assert [stray for stray in strays if stray.lower() in people.output()] == []


def test_an_answer_is_judged_by_its_question(study):
    pairs = {
        "What address do you live at?": ("Top of the hill", "[ADDRESS]"),
        "first_name": ("Wuxtrel", "[NAME]"),
        "Age": ("93", "90+"),
        "ZIP code": ("02139", "[ZIP]"),
        "Has a phone": ("Yes", "Yes"),
        "Heart rate": ("93", "93"),
        "Anything else?": ("ask wuxtrel", "ask [NAME]"),
    }
    study.table("t", question=pairs, answer=[given for given, _ in pairs.values()])
    study.publish("columns: {question: keep, answer: redact}")
    assert study.column("t", "answer") == [expected for _, expected in pairs.values()]


@pytest.mark.parametrize("measurements", [1, 200])
def test_a_long_table_keeps_its_measurements_and_loses_its_record_numbers(study, measurements):
    rows = [("MRN", str(4829173 + 977 * n), "[ID]") for n in range(20)]
    rows += [("visit_date", "20230314", "[DATE]"), ("visit number", "2", "2")]
    rows += [("hb", f"{n}.5", f"{n}.5") for n in range(measurements)]
    items, given, expected = zip(*rows, strict=True)
    study.table("t", item=items, val=given)
    study.publish()
    assert study.column("t", "val") == list(expected)


def test_a_column_that_a_rule_drops_is_hidden_in_text_too(study):
    study.table("t", x=["Wuxtrel9"] * 12, note=["ask wuxtrel9 about it"] * 12)
    study.publish("columns: {x: drop}")
    assert "wuxtrel" not in study.output()


def test_notes_that_repeat_the_studys_terms_are_terms(people):
    terms = [f"Rose Bengal {n} mg" for n in range(1, 13)]
    people.table("drugs", code=range(100, 112), description=terms)
    people.table("claims", notes=terms)
    people.publish()
    assert people.column("claims", "notes") == terms


def test_a_code_books_labels_are_not_hidden_in_the_table_that_uses_them(study):
    labels = ["Puerto-Rico", "El-Salvador", "Cuba", "India", "Japan", "Peru", "Laos", "Iran"]
    labels += ["Haiti", "Italy"]
    study.table("book", a=labels, b=range(10))
    study.table("t", country=labels * 3)
    study.publish()
    assert study.column("t", "country") == labels * 3


def test_allowed_terms_stay(study):
    study.table("t", note=["given Maria Formula twice"])
    study.publish("allowed_terms: [Maria Formula]")
    assert study.column("t", "note") == ["given Maria Formula twice"]


def test_names_of_files_folders_sheets_and_columns_are_screened(people):
    people.file("zyxqar_labs_2020-05-12.csv", "dose,Zyxqar O'Vrell\n1,2\n")
    people.file("Margaret Thompson/K-2041.csv", "dose\n1\n")
    people.file("ZyxqarConsent.docx", "")
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Rose White"), book.create_sheet("123-45-6789")):
        sheet.append(["dose"])
        sheet.append([1])
    book.save(people.source / "charts.xlsx")
    result = people.publish()
    assert len(result.rows) == 6 and "x_labs_x" in result.rows
    shown = people.output() + repr(result).lower()
    secrets = ["zyxqar", "vrell", "2020-05-12", "margaret", "thompson", "k-2041", "rose", "45-6789"]
    assert [secret for secret in secrets if secret in shown] == []


@pytest.mark.parametrize(
    "name", ["payer_transitions", "labevents", "DM", "ae", "d_icd_diagnoses", "Visit-2", "person"]
)
def test_an_ordinary_file_name_is_the_tables_name(people, name):
    people.table(name, dose=["1"])
    assert name in people.publish().rows


def test_a_name_is_found_with_its_umlaut_spelled_out(study):
    study.table("t", last=["Zürqel"], note=["zuerqel and zurqel"])
    study.publish()
    assert study.column("t", "note") == ["[NAME] and [NAME]"]


def test_a_warehouse_table_keeps_its_name(study):
    for name in ("PAT_ENC", "ed_visits"):
        study.table(name, value=["1"])
    study.publish()
    assert study.rows("PAT_ENC") == study.rows("ed_visits") == [{"value": "1"}]
