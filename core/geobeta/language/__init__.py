"""The expressions of study files."""

from geobeta.language.expressions import NAME, Expression, parse
from geobeta.language.terms import Numbers, Term, terms_in
