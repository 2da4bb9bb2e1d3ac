// The one file of the CMake target aqs::separate.
#include <aqs/slow_paths.hpp>
