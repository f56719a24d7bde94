"""Study files."""

from geobeta.studies.study import Study, with_journal
from geobeta.studies.study_file import load, load_variables
