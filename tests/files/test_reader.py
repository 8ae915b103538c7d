import gzip
import io
import random
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import elasticities as el
from elasticities.files import delimited
from elasticities.files import paths as sources
from tests.helpers import entry

HEADER = "importer,year,good,value,quantity\n"
ROWS = "Côte d'Ivoire,2019,010121,1234567.5,2500\nNA,2019,260300,1500,\nUSA,2018,090111,25000.25,1000.5\n"
CLEAN = HEADER + ROWS
EXPECTED = pd.DataFrame(
    {
        "importer": ["CIV", "NAM", "USA"],
        "year": [2019, 2019, 2018],
        "good": ["010121", "260300", "090111"],
        "value": [1234567.5, 1500, 25000.25],
        "unit_value": [1234567.5 / 2500, None, 25000.25 / 1000.5],
    }
)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def european(text):
    return text.replace(",", ";").replace(".", ",")


def assert_clean(imports):
    plain = imports.drop(columns="unit").astype({"importer": "str", "good": "str"})
    assert_frame_equal(plain, EXPECTED, check_exact=True)


SAVED = {
    "plain": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": european(CLEAN),
    "dots for thousands": european(CLEAN).replace("1234567", "1.234.567").replace("1500", "1.500"),
    "commas for thousands": CLEAN.replace("1234567.5", '"1,234,567.5"').replace("1500", '"1,500"'),
    "spaces for thousands": european(CLEAN).replace("1234567", "1\u202f234\u202f567"),
    "dollar signs": CLEAN.replace("1500", '"$1,500.00"'),
    "padding": CLEAN.replace(",", " , ").replace("1500 , ", "1500 ,     NA"),
    "title rows": "Imports, by good\nsep=,\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "footer": CLEAN + "\nTotal,,,1261067.75,\nSource: a ministry, 2020\nAll rights reserved\n",
    "trailing delimiters": HEADER + ROWS.replace("\n", ",\n"),
    "index column": ","
    + HEADER
    + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.splitlines())),
    "R's row names": HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.splitlines(), 1)),
    "other header spelling": ' Importer ,YEAR,"Good",Value:,quantity_\n' + ROWS,
    "files pasted together": CLEAN.replace("\nUSA", f"\n{HEADER}USA"),
    "lost zeros": CLEAN.replace(",010121", ",10121").replace(",090111", ",90111.0"),
    "dotted codes": CLEAN.replace("010121", "0101.21")
    .replace("260300", "2603.00")
    .replace("090111", "0901.11"),
    "dotted codes as numbers": CLEAN.replace("010121", "101.21")
    .replace("260300", "2603")
    .replace("090111", "901.11"),
    "a stray byte in UTF-8": CLEAN.encode().replace(b"'", b"\x92"),
    "exponents": CLEAN.replace("2018", "2.018E+03").replace("260300", "2.603e5"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a/imports.csv": CLEAN, "Readme.txt": "About", "__MACOSX/._imports.csv": "x"}),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(save, form):
    assert_clean(el.read_imports(save(SAVED[form])))


@pytest.mark.parametrize("form", SAVED)
def test_the_same_when_the_file_comes_in_many_pieces(save, form, monkeypatch):
    for name, size in {
        "BLOCK_BYTES": 128,
        "MAX_LINE_BYTES": 110,
        "_FOOTER_BYTES": 100 if form == "footer" else 1,
    }.items():
        monkeypatch.setattr(delimited, name, size)
    assert_clean(el.read_imports(save(SAVED[form])))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "dta", "json"])
def test_other_formats_with_codes_stored_as_numbers(tmp_path, suffix):
    frame = pd.read_csv(io.StringIO(CLEAN), keep_default_na=False, na_values=[""])
    path = tmp_path / f"imports.{suffix}"
    {
        "xlsx": lambda: frame.to_excel(path, startrow=2, startcol=1),
        "parquet": lambda: frame.to_parquet(path),
        "dta": lambda: frame.to_stata(path, version=118),
        "json": lambda: frame.to_json(path, orient="records"),
    }[suffix]()
    assert_clean(el.read_imports(path))


def test_paths_and_labels_are_never_sql_or_patterns(save):
    name = "l'été [2019]; DROP TABLE flows --/BACI $year?.csv"
    path = save("t,i,j,k,v,q\n2019,'); DROP TABLE flows;--,842,10121,1,1\n", name)
    for given in (path, path.parent, path.parent / "*.csv"):
        assert el.read_imports(given)["value"].tolist() == [1000]


def test_footers_and_code_pages_are_in_the_audit(save):
    imports = el.read_imports(save((CLEAN + "Source: a ministry\n").encode("cp1252")))
    assert entry(imports, "footer")["detail"] == "table.csv: Source: a ministry"
    assert "table.csv was read as cp1252" in entry(imports, "not Unicode")["detail"]
    assert entry(imports, "not Unicode")["warning"]


def test_labels_in_another_script_survive_their_code_page(save):
    label = "Сельское хозяйство и продукты питания"
    path = save(f"importer,good,tariff,sector\nRUS,010121,0.1,{label}\n".encode("cp1251"))
    assert el.read_tariffs(path)["sector"].tolist() == [label]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "header but no rows"),
        (CLEAN.replace("value", "worth"), "no column 'value'.*worth"),
        (CLEAN.replace("quantity", "value,quantity", 1), "more than one column named 'value'"),
        ("a,b\n1,2\n", "no known layout"),
        (CLEAN.replace("1500", "many"), "row 3, column 'value': 'many' is not a number"),
        ("Title\n\n" + CLEAN.replace("1500", "-3"), "row 5, column 'value': '-3' is negative"),
        (CLEAN.replace("1500", "inf"), "'inf' is not a finite number"),
        (CLEAN.replace("1500", '"15,00"'), "'15,00' is not a number"),
        (CLEAN.replace("2018", "18"), "row 4, column 'year': '18' is not a year"),
        (CLEAN.replace("\nNA,", "\n,"), "row 3, column 'importer'.*Namibia"),
        (CLEAN + "USA,2018,090111,1,1\n", "rows 4 and 5: duplicate rows for importer USA"),
        (CLEAN.replace("1234567.5", "1,234,567.5"), "row 2: it has 7 cells"),
        (CLEAN + "USA,20", "row 5: it has 2 cells.*cut short"),
        (CLEAN + "USA", "row 5: it has 1 cell"),
        (CLEAN.replace("\nNA", '\n"NA'), "row 3: a quotation mark is opened"),
        (european(HEADER) + "USA;2019;010121;1.500;20\n", "'1.500' may have a decimal mark or"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (zipped({"imports.csv": CLEAN})[:-30], "damaged or cut short"),
        (b"PAR1 and nothing else", "damaged or cut short"),
        (b"%PDF-1.4\0\0\x01\x02", "not a table in a known format"),
        ('{"count": 0, "data": []}', "no list of records"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_files_are_refused_by_name(save, content, message):
    with pytest.raises(el.InputError, match=f"table.csv.*{message}"):
        el.read_imports(save(content))


def test_an_error_deep_in_a_large_file_has_the_right_row(save):
    rows = [f"USA,2019,{100000 + number},5,5\n\n" for number in range(5000)]
    rows[3000] = "USA,2019,010121,five,5\n\n"
    with pytest.raises(el.InputError, match="row 6002, column 'value'"):
        el.read_imports(save(HEADER + "".join(rows)))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(el.InputError, match=r"No file matches .*nothing\*\.csv"):
        el.read_imports(tmp_path / "nothing*.csv")


def test_a_line_past_the_limit_is_refused(save):
    with pytest.raises(el.InputError, match="line longer than 1 MiB"):
        el.read_imports(save(gzip.compress(HEADER.encode() + b"x" * 2**21)))


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_a_file_that_expands_beyond_any_real_one_is_refused(save, pack):
    content = (HEADER + "USA,2019,010121,5,5\n" * 4_000_000).encode()
    with pytest.raises(el.InputError, match="expands to more than 200 times"):
        el.read_imports(save(pack(content)))


def test_a_large_trap_is_refused_at_its_start(save):
    start = gzip.compress(HEADER.encode() + b"\n" * 2**25)
    padding = gzip.compress(random.Random(0).randbytes(2**20))
    with pytest.raises(el.InputError, match="expands to more than 200 times"):
        el.read_imports(save(start + padding))


def test_a_file_past_the_size_limit_is_refused(save, monkeypatch):
    monkeypatch.setattr(sources, "MAX_LOADED_BYTES", 10)
    with pytest.raises(el.InputError, match="the limit for a file of its format"):
        el.read_imports(save('[{"importer": "USA"}]'))


def test_two_sheets_of_data_are_not_guessed_between(tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as workbook:
        for name in ("2018", "2019"):
            EXPECTED.to_excel(workbook, sheet_name=name)
    with pytest.raises(el.InputError, match=r"several sheets \(2018, 2019\)"):
        el.read_imports(tmp_path / "two.xlsx")


def test_other_headers_can_be_mapped(save):
    path = save("pays,année,sh6,valeur,poids\n" + ROWS)
    names = {
        "importer": "pays",
        "year": "année",
        "good": "sh6",
        "value": "valeur",
        "quantity": "poids",
    }
    assert_clean(el.read_imports(path, columns=names))
    with pytest.raises(el.InputError, match="Cannot map a column to 'pays'"):
        el.read_imports(path, columns={"pays": "importer"})
