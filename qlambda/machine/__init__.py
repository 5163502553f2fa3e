"""Running terms: the small steps of Table 1, and the fast evaluator with its three walks."""
