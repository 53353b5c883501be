"""What every part uses: errors, limits, wording, ids and columns, folders, and how code is compiled."""
