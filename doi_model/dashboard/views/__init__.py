"""Parts of pages that show a run or its results."""
