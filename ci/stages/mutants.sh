need patch
configure_for_gate
build build aqs_check_main
python3 ci/mutants.py build
