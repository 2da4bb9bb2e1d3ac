configure_for_gate
build build aqs-check
build/aqs-check --time-limit 300 --json build/model-check.json
python3 ci/check_report.py build/model-check.json
