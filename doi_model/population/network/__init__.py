"""Who can affect whom: ties, groups, distances, centralities and layout."""
