"""Codes and spellings that publishers use and ISO 3166 does not. Alternatives are split by "|"."""

OTHER_SPELLINGS = {
    "AIA": "Anguila|British Anguilla",
    "AND": "ADO",
    "ANT": "530|532|AN|Netherlands Antilles|Neth. Antilles",
    "ATA": "80|ATB|BAT|Br. Antarctic Terr.|Br. Antr. Terr|British Antarctic Territory",
    "ATF": "Fr. South Antarctic Terr.|Fr. So. Ant. Tr",
    "BES": "Bonaire",
    "BIH": "Bosnia Herzegovina",
    "BOL": "Bolivia (Plurinational State of)",
    "BRN": "Brunei",
    "CAF": "Central African Rep.",
    "CCK": "Cocos Isds",
    "CHE": "757|Switzerland, Liechtenstein",
    "CHI": "830|Channel Islands",
    "CHN": "China, People's Republic of|China, P.R.: Mainland",
    "CIV": "Ivory Coast",
    "COD": "ZAR|Zaire|Dem. Rep. of the Congo|Congo, Dem. Rep.|D.R. of the Congo|DR Congo"
    "|Democratic Republic of the Congo|Congo, Democratic Republic of|Congo (Kinshasa)|DRC"
    "|Congo (DRC)",
    "COG": "Congo, Rep.|Congo (Brazzaville)",
    "COK": "Cook",
    "CPV": "Cape Verde",
    "CSK": "200|Czechoslovakia",
    "CXR": "Christmas Isds",
    "DDR": "278|Fmr Dem. Rep. of Germany|Dem. Rep. of Germany|German Democratic Republic",
    "EGY": "Egypt, Arab Rep.",
    "ESH": "West Sahara",
    "FLK": "Falkland Islands|Falkland Island",
    "FRA": "251|France, Monaco",
    "FRO": "Faeroe Isds",
    "FSM": "FS Micronesia|Micronesia|Micronesia, Fed. Sts.",
    "GBR": "UK|Great Britain",
    "GRC": "EL",
    "HKG": "China, Hong Kong SAR|Hong Kong SAR, China|Hong Kong, China",
    "IMN": "IMY",
    "IND": "699",
    "IOT": "Br. Indian Ocean Terr.|British Indian Ocean Territories",
    "IRN": "Iran, Islamic Rep.",
    "ITA": "381",
    "KGZ": "Kyrgyz",
    "KNA": "St. Christopher and Nevis",
    "KOR": "Rep. of Korea|Korea, Rep.|Korea, South|Korea",
    "LAO": "Lao People's Dem. Rep.|Lao PDR|Lao People's DR",
    "MAC": "China, Macao SAR|Macao SAR, China|Macao, China|Macau",
    "MDA": "Rep. of Moldova",
    "MHL": "Marshall",
    "MKD": "Macedonia|Macedonia, FYR|TFYR of Macedonia|The former Yugoslav Republic of Macedonia",
    "MMR": "Burma",
    "MNE": "MNT",
    "MNP": "N. Mariana Isds",
    "NFK": "Norfolk Isds",
    "NOR": "579|Norway, Svalbard and Jan Mayen",
    "PRK": "Dem. People's Rep. of Korea|Korea, Dem. People's Rep.|Korea, Dem. Rep.|Korea, North",
    "PSE": "WBG|Palestine|State of Palestine|West Bank and Gaza|Occ.Pal.Terr"
    "|West Bank and Gaza Strip",
    "ROU": "ROM",
    "RUS": "Russia",
    "SCG": "891|Serbia and Montenegro",
    "SDN": "SUD",
    "SHN": "Saint Helena|Saint Helena Island",
    "SJM": "Svalbard and Jan Mayen Is",
    "SOM": "Somalia, Fed. Rep.",
    "SRB": "SER|XS|Serbia, FR(Serbia/Montenegro)",
    "SUN": "810|SVU|USSR|Fmr USSR|Soviet Union",
    "SUR": "Surinam",
    "SWZ": "Swaziland",
    "SXM": "Sint Maarten|Saint Maarten",
    "TLS": "TMP|East Timor",
    "TKL": "Tokelau Islands",
    "TUR": "Turkey",
    # The UN reports Taiwan as "Other Asia, not elsewhere specified".
    "TWN": "490|S19|OAS|Other Asia, nes|Other Asia, not elsewhere specified|Chinese Taipei"
    "|Taipei, Chinese|Taiwan, China",
    "TZA": "U.R. of Tanzania: Mainland",
    "UMI": "849|PUS|USP|US Misc. Pacific Isds|Us Msc.Pac.I",
    "USA": "842|841|U.S.A.|USA, Puerto Rico and US Virgin Islands",
    "VAT": "Holy See|Vatican City",
    "VCT": "Saint Vincent",
    "VEN": "Venezuela, RB",
    "VGB": "Br. Virgin Isds",
    "VIR": "US Virgin Islands",
    "WLF": "Wallis and Futuna Isds|Wallis and Futura Isl.",
    "XKX": "412|XK|KSV|Kosovo",
    "YEM": "Yemen, Rep.",
    "YMD": "720|YDR|Fmr Dem. Yemen|Yemen Democratic",
    "YUG": "890|Yugoslavia|Fmr Yugoslavia",
}

# Territories that are read as the state that carries on their national accounts.
FORMER_STATES = {
    "BEL": "58|BLX|Belgium-Luxembourg",
    "DEU": "280|Fmr Fed. Rep. of Germany|Fed. Rep. of Germany|Former Federal Republic of Germany",
    "ETH": "230|ETF|Fmr Ethiopia|Ethiopia(includes Eritrea)",
    "SDN": "736|Fmr Sudan|Sudan (...2011)",
    "YEM": "886|Fmr Arab Rep. of Yemen",
    "ZAF": "711|ZA1|So. African Customs Union|Southern African Customs Union",
}

# Comtrade's and Eurostat's partners for trade that no country holds, so they add to the countries.
AREAS = {
    "unspecified": "898|899|_X|UNS|Areas, nes|Unknown|Not specified",
    "bunkers": "837|X1|BUN",
    "free zones": "838|X2|FRE",
    "special categories": "839|XX|SPE",
    "neutral zone": "536|NZE",
    "Caribbean, nes": "129",
    "CACM, nes": "471",
    "LAIA, nes": "473|A79",
    "Rest of America, nes": "636|A59",
    "North America and Central America, nes": "637|A49",
    "Eastern Europe, nes": "221",
    "Europe EU, nes": "492",
    "Europe EFTA, nes": "697",
    "Other Europe, nes": "568|E19",
    "Northern Africa, nes": "290",
    "Other Africa, nes": "577|F19",
    "Western Asia, nes": "879",
    "Oceania, nes": "527|O19",
}
AREA_PATTERN = r"q[p-su-z]$|.*(notspecified|notelsewherespecified|storesandprovisions)|(for)?order$"

WORLD_SPELLINGS = (
    "0|WLD|W00|World|All countries of the world|All countries|All partners|World total|Total"
    "|Total for all countries|Total all countries|Total all partners|Grand total"
)
EU_SPELLINGS = "97|918|EU|EUN|EUR|EUU|European Union|European Communities"

# Comtrade's ASEAN, Eurostat's euro area, WITS's "All", and the World Bank's aggregates.
GROUP_SPELLINGS = (
    "975|R4|ASEAN|All|EA|AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|FCS|HIC|HPC|IBD|IBT|IDA|IDB"
    "|IDX|INX|LAC|LCN|LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA"
    "|TEC|TLA|TMN|TSA|TSS|UMC|Arab World|Central Europe and the Baltics|North America"
    "|Not classified|OECD members|Africa Eastern and Southern|Africa Western and Central"
    "|Africa|Asia|Europe|Oceania|America|Americas|South America|Central America|Caribbean"
    "|South/Central America|Australia and Oceania|Pacific Rim Countries|Andean|APEC|CAFTA-DR|EFTA"
    "|LAFTA|Mercosur|NAFTA|NATO|OECD|OPEC|USMCA|USMCA (NAFTA)"
)
GROUP_PATTERN = (
    r".*countrygroup$|euroarea|eastasia|southasia|subsaharan"
    r"|europeandcentralasia|latinamerica|middleeast|ibrd|ida(only|total|blend|and)|leastdeveloped"
    r"|heavilyindebted|fragileand|.*(income|smallstates|demographicdividend)$"
)

# A year in which the EU had the members that a total's name counts.
EU_YEAR_BY_SIZE = {"12": 1990, "15": 2000, "25": 2005, "27_2007": 2010, "28": 2015, "27_2020": 2021}
STILL_A_MEMBER = 9999
# First and last year in the EU's customs union. The United Kingdom stayed in it through 2020.
EU_MEMBERSHIP = {
    country: (joined, 2020 if country == "GBR" else STILL_A_MEMBER)
    for joined, countries in {
        1958: "BEL DEU FRA ITA LUX NLD",
        1973: "DNK GBR IRL",
        1981: "GRC",
        1986: "ESP PRT",
        1995: "AUT FIN SWE",
        2004: "CYP CZE EST HUN LTU LVA MLT POL SVK SVN",
        2007: "BGR ROU",
        2013: "HRV",
    }.items()
    for country in countries.split()
}
