#pragma once

#include <aqs/check.hpp>

namespace reduced_options {

/// Every reduction, from the first state on.
inline const aqs::check::options all{.collect = true, .reductions = {.from_states = 0}};

inline aqs::check::options without(bool aqs::check::reductions::* member, aqs::check::options how = all) {
  how.reductions.*member = false;
  return how;
}

}  // namespace reduced_options
