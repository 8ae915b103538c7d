"""A small simulated world, in the layouts that the publishers serve. None of it is real data."""

import io
import zipfile
from functools import cached_property

import pandas as pd
import pycountry

import elasticities as el

NAMES = (
    "KEN UGA TZA GHA NGA ZAF EGY MAR SEN ETH DEU FRA USA CAN MEX BRA ARG CHL PER COL JPN KOR CHN "
    "IND IDN THA VNM PHL AUS NZL"
)
EU_MEMBERS = ("DEU", "FRA")
WHEAT, WHEAT_IN_2017 = "100190", "100199"
LAST_YEAR, PWT_ENDS = 2021, 2019
COMTRADE_NUMBERS = {"USA": 842, "FRA": 251, "IND": 699}


def number(country):
    return int(pycountry.countries.get(alpha_3=country).numeric)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def sdmx(reporter, year, lines, revision="H5"):
    """Write (good, percent, lines with a specific duty) as the API of WITS does."""
    series = "".join(
        f'<Series FREQ="A" DATATYPE="Reported" PRODUCTCODE="{good}" PARTNER="000" REPORTER="{reporter}">'
        f'<Obs TIME_PERIOD="{year}" OBS_VALUE="{rate}" TARIFFTYPE="MFN" OBS_VALUE_MEASURE="SimpleAverage" '
        f'TOTALNOOFLINES="2" NBR_NA_LINES="{specific}" NOMENCODE="{revision}" /></Series>'
        for good, rate, specific in lines
    )
    return (
        '\ufeff<?xml version="1.0" encoding="utf-8"?><message:StructureSpecificData '
        'xmlns:message="http://www.sdmx.org/resources/sdmxml/schemas/v2_1/message">'
        f"<message:DataSet>{series}</message:DataSet></message:StructureSpecificData>"
    ).encode()


class Published:
    """The world's countries borrow real codes, and its last good borrows wheat's.

    Trade is in HS 1992, and tariffs in HS 2017, where wheat has another code. The first good has
    a specific duty everywhere. The Penn World Table ends two years before the trade.
    """

    def __init__(self, goods=12, importers=30, years=12):
        world = el.simulate(
            goods=goods, importers=importers, years=years, fill=0.9, form="constant", seed=1
        )
        names = dict(zip(sorted(world.countries["country"].unique()), NAMES.split(), strict=False))
        wheat = {world.imports["good"].max(): WHEAT}

        def renamed(table):
            table = table.replace({"importer": names, "country": names, "good": wheat})
            return table.assign(year=table["year"] + LAST_YEAR - 2019) if "year" in table else table

        self.imports, self.countries = renamed(world.imports), renamed(world.countries)
        self.truth = renamed(world.elasticities)
        self.goods, self.importers = sorted(self.imports["good"].unique()), list(names.values())

    def rate(self, importer, good):
        """Return the percent, which differs by importer and good."""
        return (3 * self.goods.index(good) + (1 if importer == "EUN" else number(importer))) % 23

    def baci(self, revision, release):
        parts = [
            pd.DataFrame(
                {
                    "t": self.imports["year"],
                    "i": exporter,
                    "j": self.imports["importer"].map(number),
                    "k": self.imports["good"],
                    "v": (share * self.imports["value"] / 1000).round(3),
                    "q": (share * self.imports["quantity"] / 1000).round(3),
                }
            )
            for exporter, share in ((792, 0.25), (804, 0.75))
        ]
        members = {
            f"BACI_HS{revision}_Y{year}_V{release}.csv": flows.to_csv(index=False)
            for year, flows in pd.concat(parts).groupby("t")
        }
        members[f"product_codes_HS{revision}_V{release}.csv"] = "code,description\n" + "".join(
            f'{good},"Simulated: {"wheat" if good == WHEAT else f"good {good}"}, made up"\n'
            for good in self.goods
        )
        members[f"country_codes_V{release}.csv"] = "country_code,country_name\n404,Kenya\n"
        return zipped(members | {"Readme.txt": "Simulated data."})

    def wdi(self, code):
        wide = self.countries.set_index(["country", "year"])
        capital = wide["capital"]
        series = {
            "NY.GDP.MKTP.CD": wide["gdp"],
            "NY.GDP.MKTP.KD": wide["gdp"] / wide["deflator"],
            "SL.TLF.TOTL.IN": wide["labor"],
            "AG.LND.AGRI.K2": wide["land"],
            "NE.GDI.FTOT.KD": 0.09 * capital,
            "SP.POP.TOTL": wide["population"],
        }
        table = series[code].unstack().rename_axis("Country Code").reset_index()
        table.insert(0, "Country Name", table["Country Code"])
        table.insert(2, "Indicator Name", "Simulated")
        table.insert(3, "Indicator Code", code)
        titles = '\ufeff"Data Source","Simulated",\n\n"Last Updated Date","2022-01-01",\n\n'
        name = f"API_{code}_DS2_en_csv_v2_1.csv"
        text = titles + table.to_csv(index=False, quoting=1).replace("\n", ",\n")
        return zipped({name: text, f"Metadata_Country_{name}": '"Country Code","Region",\n'})

    @cached_property
    def pwt(self):
        early = self.countries[self.countries["year"] <= PWT_ENDS]
        table = pd.DataFrame(
            {"countrycode": early["country"], "year": early["year"], "rnna": early["capital"] / 1e6}
        )
        stream = io.BytesIO()
        table.to_stata(stream, write_index=False, version=118, data_label="Simulated")
        return stream.getvalue()

    @cached_property
    def schedules(self):
        """Map WITS's code and a year to the reporter. Germany's own schedule is an old one."""
        own = [country for country in self.importers if country not in EU_MEMBERS]
        listed = {(f"{number(name):03}", year): name for name in own for year in (2018, LAST_YEAR)}
        return listed | {("918", 2018): "EUN", ("918", LAST_YEAR): "EUN", ("276", 1990): "DEU"}

    def availability(self):
        reporters = "".join(
            f'<wits:reporter countrycode="{code}" iso3Code="{name}"><wits:year>{year}</wits:year></wits:reporter>'
            for (code, year), name in self.schedules.items()
        )
        return (
            '\ufeff<?xml version="1.0" encoding="utf-8"?><wits:datasource xmlns:wits="http://wits.worldbank.org">'
            f"<wits:dataavailability>{reporters}</wits:dataavailability></wits:datasource>"
        ).encode()

    def tariffs(self, code, year):
        name = self.schedules[code, year]
        lines = [
            (good.replace(WHEAT, WHEAT_IN_2017), self.rate(name, good), 0) for good in self.goods
        ]
        return sdmx(code, year, [(self.goods[0], 0, 2), *lines[1:]])

    def concordance(self, year):
        later = [good.replace(WHEAT, WHEAT_IN_2017) for good in self.goods]
        stream = io.BytesIO()
        table = pd.DataFrame({f"From HS {year}": later, "To HS 1992": self.goods})
        table.to_excel(stream, sheet_name="Conversion", index=False)
        return stream.getvalue()

    @cached_property
    def comtrade(self):
        """Every record. From 2017 they are in that year's revision."""
        return [
            {
                "period": str(cell.year),
                "reporterCode": COMTRADE_NUMBERS.get(cell.importer) or number(cell.importer),
                "reporterISO": cell.importer,
                "flowCode": "M",
                "partnerCode": 0,
                "partner2Code": 0,
                "classificationCode": "H5" if cell.year >= 2017 else "H0",
                "cmdCode": WHEAT_IN_2017 if cell.year >= 2017 and cell.good == WHEAT else cell.good,
                "customsCode": "C00",
                "motCode": 0,
                "netWgt": cell.quantity,
                "primaryValue": cell.value,
                "isAggregate": True,
            }
            for cell in self.imports.itertuples()
        ]
