"""The expressions of study files."""

from geobeta.language.expressions import Expression, parse
from geobeta.language.syntax import NAME
from geobeta.language.terms import Numbers, Term, terms_in
