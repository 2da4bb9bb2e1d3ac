#include <aqs/check/registry.hpp>

int main(int argc, char** argv) { return aqs::check::run_main(argc, argv); }
