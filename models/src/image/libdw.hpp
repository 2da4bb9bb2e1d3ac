// libdw, loaded when it is first wanted. So a program that uses the checker links without it, and runs without it.
#pragma once

#include <dlfcn.h>
#include <dwarf.h>
#include <elfutils/libdwfl.h>

#include <bit>

#include "modules.hpp"

namespace aqs::check::detail {

/// Null if the library is not installed.
void* libdw();

/// Null if libdw is missing, or cannot read the module's file. The functions below need one that it could read.
Dwfl_Module* opened(const loaded_module& which);

}  // namespace aqs::check::detail

/// One of libdw's functions.
#define AQS_DW(name)                                                                                                \
  ([] {                                                                                                             \
    static const auto libdws_own = std::bit_cast<decltype(&::name)>(::dlsym(::aqs::check::detail::libdw(), #name)); \
    return libdws_own;                                                                                              \
  }())
