"""Study files."""

from geobeta.studies.study import Study
from geobeta.studies.study_file import load, load_variables
