"""Countries' names, for people to read and to search by."""

from functools import cache

from elasticities.sources.countries.names import OTHER_SPELLINGS


@cache
def spellings(code: str) -> tuple[str, ...]:
    """Return a country's names, the usual one first. A label of the user's own has none."""
    import pycountry

    country = pycountry.countries.get(alpha_3=code) if code.isupper() else None
    fields = dict(country) if country else {}
    names = [fields.get(field) for field in ("common_name", "name", "official_name")]
    others = [text for text in OTHER_SPELLINGS.get(code, "").split("|") if len(text) > len(code)]
    return tuple(dict.fromkeys(name for name in [*names, *others] if name))


def abbreviations(code: str) -> list[str]:
    """Return a country's codes in letters, such as GBR, GB and UK."""
    import pycountry

    country = pycountry.countries.get(alpha_3=code) if code.isupper() else None
    others = OTHER_SPELLINGS.get(code, "").split("|")
    short = [text for text in others if text.isalpha() and len(text) <= len(code)]
    return [code, *([country.alpha_2] if country else []), *short]


def every_name() -> list[str]:
    import pycountry

    return sorted({name for each in pycountry.countries for name in spellings(each.alpha_3)})


def country_label(code: str) -> str:
    """Write "Kenya (KEN)", or the code alone if it has no name."""
    return f"{names[0]} ({code})" if (names := spellings(code)) else code
