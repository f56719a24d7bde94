"""Reading and writing users' files."""

from geobeta.files.tables.formats import as_csv
from geobeta.files.text import read_text, write_text
