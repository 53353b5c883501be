"""Generated experiments, case studies, and runs of many fits."""
