"""Table 2 without search: skeletons by unification, then every `!` by reachability."""
