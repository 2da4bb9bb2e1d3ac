#pragma once

#include <aqs/check/options.hpp>
#include <map>
#include <string>

namespace aqs::check::detail {

inline const std::map<std::string, bool reductions::*>& reduction_names() {
  static const std::map<std::string, bool reductions::*> all{{"remembered_steps", &reductions::remembered_steps},
                                                             {"covered_states", &reductions::covered_states},
                                                             {"pooled_races", &reductions::pooled_races},
                                                             {"symmetry", &reductions::symmetry},
                                                             {"partial_order", &reductions::partial_order},
                                                             {"silent_steps", &reductions::silent_steps},
                                                             {"idle_turns", &reductions::idle_turns},
                                                             {"unused_stores", &reductions::unused_stores}};
  return all;
}

}  // namespace aqs::check::detail
