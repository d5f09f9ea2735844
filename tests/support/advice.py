"""Following the verdict's advice as a user would."""

import re
import tomllib


def pasted(step):
    """The settings that a next step gives as lines to paste."""
    return tomllib.loads("\n".join(re.findall(r'\w+ = (?:"[^"]*"|\{.*\}|\d+)', step)))
