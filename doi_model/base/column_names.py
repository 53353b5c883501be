"""What a column's name says about it."""

import re

_NUMBERED = r"_?(id|code|name|no|num(ber)?)?"
_STRATA = r"(\w+_)?(block|blk|strat(um|a)?)"
_GROUPS = (
    r"house(hold)?|hh|family|group|class(room)?|village|school|cluster|team|community|neighbou?rhood|ward"
)
_CATEGORIES = (
    r"region|district|province|county|state|village|school|site|cent(er|re)|batch|pair|cluster|ethnicity|race"
    r"|religion|caste|occupation|marital(_status)?|enumerator|interviewer"
)


def plain(name: object) -> str:
    return re.sub(r"\W+", "_", str(name).casefold())


def _is_one_of(name: object, kinds: str) -> bool:
    return re.fullmatch(f"({kinds}){_NUMBERED}", plain(name)) is not None


def of_strata(name: object) -> bool:
    return _is_one_of(name, _STRATA)


def of_groups(name: object) -> bool:
    return _is_one_of(name, _GROUPS)


def of_gatherings(name: object) -> bool:
    """Whatever a unit can be a member of."""
    return _is_one_of(name, f"{_GROUPS}|club|course|event|committee|organi[sz]ation|hyperedge")


def of_distances(name: object) -> bool:
    pattern = r"(^|_)(dist(ance)?s?|km|kms|kilomet(er|re)s|met(er|re)s|miles)(_|$)"
    return re.search(pattern, plain(name)) is not None


def of_categories(name: object) -> bool:
    return _is_one_of(name, f"{_STRATA}|{_CATEGORIES}|.+_(id|code)")


def of_what_comes_first(name: object) -> bool:
    """What no treatment can have changed."""
    return (
        of_categories(name) or of_groups(name) or _is_one_of(name, "sex|gender|(fe)?male|urban|rural|cohort")
    )
