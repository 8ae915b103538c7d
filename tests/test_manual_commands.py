"""Every command in the manual runs, as a reader would type it, in the order of the pages."""

import re
import shlex
import shutil

import pytest

from tests.helpers import ROOT, command
from tests.sources.downloads_server import serving

DOWNLOADS = {
    "baci/BACI_HS92_minerals.csv.gz": "imports/baci/BACI_*",
    "wdi": "countries/API_*",
    "pwt1001.dta": "countries/pwt1001.dta",
    "wits_tariffs.xlsx": "tariffs/WITS_*",
    "us_2024_by_partner.csv.gz": "tariffs/us_2024_*",
    "eu_mfn_2019.csv.gz": "tariffs/*EUN_2019*",
    "customs/japan_imports.parquet": "customs/*.parquet",
    "customs/japan_country_codes.csv": "customs/*.csv",
    "concordances": "concordances/*HS*1992*",
}
AFTER_THE_TUTORIAL = ["docs/tutorial.md", "README.md", "docs/runs.md", "docs/exports.md"]
PAGES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/*.md"))
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def steps(page):
    """Yield each command, and each file that the page has the reader write."""
    for name, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if name:
            yield name, text
        elif language == "sh" and not text.startswith("#!"):
            lines = text.replace("\\\n", "").splitlines()
            yield from ((None, line) for line in lines if line.startswith("elasticities "))


def download(real, folder):
    for name, pattern in DOWNLOADS.items():
        files = sorted(real.glob(pattern))
        for file in files:
            target = folder / name if len(files) == 1 else folder / name / file.name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)


SEQUENCES = [
    AFTER_THE_TUTORIAL,
    *([page] for page in PAGES if page not in AFTER_THE_TUTORIAL and any(steps(page))),
]


@pytest.fixture
def mirror():
    with serving() as server:
        yield server.url


@pytest.mark.parametrize("pages", SEQUENCES, ids=lambda pages: pages[0])
def test_the_commands_run(pages, tmp_path, request):
    planned = [step for page in pages for step in steps(page)]
    shutil.copytree(ROOT / "estimation_runs", tmp_path / "estimation_runs")
    for name, text in dict.fromkeys(planned):
        if "downloads/" in text and not (tmp_path / "downloads").exists():
            download(request.getfixturevalue("real"), tmp_path / "downloads")
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
            continue
        words = shlex.split(text, comments=True)[1:]
        if words[0] == "download":  # No test reaches a publisher.
            words += ["--url", request.getfixturevalue("mirror")]
        done = command(*words, cwd=tmp_path)
        assert done.returncode == 0, f"{text}\n{done.stderr}"
        assert "--out" not in words or (tmp_path / words[words.index("--out") + 1]).exists()
