// Under AQS_SEPARATE_COMPILATION a file that locks a mutex compiles only its fast paths. At least one file of each
// program or shared object must then include this header, which compiles the rest.
#pragma once

#include <aqs/mutex.hpp>

namespace aqs {

AQS_DETAIL_SLOW_PATHS(template)

}  // namespace aqs
