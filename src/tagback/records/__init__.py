"""Per-tag records, counted into the tables of a study.

`tabulation.py` is the way in, and `from_records.py` runs these folders in turn:

- `reading`: the user's tables, with a role for each column that is understood;
- `options`: the options of `tabulate`, checked, each with the code that applies it;
- `classifying`: the kind of event of each row;
- `layouts`: those three put together for each layout, which gives rows of releases and rows of recaptures;
- `linking`: the release of each recapture, and a reason for each record that is not used;
- `counting`: the tables of the study, and the account of all records;
- `warnings`: what may be wrong with the records, and what to do about it;
- `starter`: a study file to start from.

From `layouts` on, the records are held in the frames that `record_frame.py` describes. The tag files of stock
assessments take a shorter way, through `from_assessment.py` and `assessments`.
"""

from tagback.records.tabulated import Tabulation
from tagback.records.tabulation import tabulate

__all__ = ["Tabulation", "tabulate"]
