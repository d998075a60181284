"""Binary polynomials as standards print them."""

import re

_TERM = re.compile(r"1|[xd](?:\^([0-9]{1,9}))?|z\^-([0-9]{1,9})")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
MAX_DEGREE = 64


def powers_of(text: str) -> tuple[int, ...]:
    """The powers in a sum such as x^7+x^4+1, 1+D^4+D^7 or 1+z^-4+z^-7, from the lowest.

    >>> powers_of("x^7 + x^4 + 1")
    (0, 4, 7)
    """
    plain = re.sub(r"[\s{}()]", "", text.lower()).replace("**", "^")
    plain = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: "^" + run[0], plain).translate(_SUPERSCRIPTS)
    powers: list[int] = []
    for term in plain.split("+"):
        match = _TERM.fullmatch(term)
        if not match:
            raise ValueError(f"{text!r} is not a polynomial such as x^7+x^4+1: {term!r} is not 1, x or x^n")
        powers.append(0 if term == "1" else int(match[1] or match[2] or 1))
        if powers[-1] in powers[:-1]:
            raise ValueError(f"{text!r} has the term {term} twice")
    if not 1 <= max(powers) <= MAX_DEGREE:
        raise ValueError(f"{text!r} has degree {max(powers)}, and it must be from 1 to {MAX_DEGREE}")
    return tuple(sorted(powers))
