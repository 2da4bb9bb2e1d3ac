need patch
configure_for_gate
build build aqs_check_main aqs_instrument_runtime
python3 ci/mutants.py build
