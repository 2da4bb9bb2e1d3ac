# The exhaustive search against Relacy's full search, on the scenarios that the latter finishes in seconds.
configure_for_gate
build build aqs-check
build/aqs-check --cross-check --time-limit 120 lost_wakeup/parker_alone_2 'lost_wakeup/barging_*_2'
