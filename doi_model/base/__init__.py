"""What every part uses: errors, limits, wording, ids and columns, folders, and how code is compiled."""

from doi_model.base import console

console.never_fail()
