# The exhaustive search against Relacy's full search: the same outcomes where the latter finishes in
# seconds, and on every other two-thread scenario no outcome that the former lacks.
configure_for_gate
build build aqs-check
build/aqs-check --cross-check --memory weak --time-limit 200 lost_wakeup/parker_alone_2 lost_wakeup/barging_fair_2
status=0
build/aqs-check --cross-check --memory weak --time-limit 0.3 '*_2' >build/cross-check.txt || status=$?
cut -c1-12 build/cross-check.txt | sort | uniq -c
((status == 0 || status == 3))

# The search with no reduction against that with all, and with all but each one.
status=0
build/aqs-check --compare-reductions --time-limit 300 '*_2' >build/reductions.txt || status=$?
cut -c1-12 build/reductions.txt | sort | uniq -c
((status == 0)) || { grep -v '^same' build/reductions.txt; exit 1; }
