cmake_minimum_required(VERSION 3.21)
project(aqs VERSION 0.1.0 DESCRIPTION "Model-checked locks for C++20" LANGUAGES CXX)

include(GNUInstallDirs)

option(AQS_BUILD_SCENARIOS "Build aqs-check, aqs-relacy and the model-check target" ${PROJECT_IS_TOP_LEVEL})
option(AQS_BUILD_TESTS "Build the tests and examples; needs GoogleTest" OFF)
option(AQS_BUILD_BENCH "Build the benchmark; needs Google Benchmark and the peers" OFF)
option(AQS_INSTALL "Add install and package rules" ${PROJECT_IS_TOP_LEVEL})
option(AQS_STRICT "Treat the compiler's strict warnings as errors in the project's own source" OFF)
set(AQS_SANITIZE "" CACHE STRING "Sanitizers for the real-thread tests, as for -fsanitize=")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_CXX_EXTENSIONS OFF)
  set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()

function(aqs_strict_warnings target)
  if(AQS_STRICT)
    target_compile_options(${target} PRIVATE
      -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wsign-conversion -Wold-style-cast -Wcast-qual
      -Wnon-virtual-dtor -Woverloaded-virtual -Wimplicit-fallthrough -Wundef -Werror)
  endif()
endfunction()

# The further arguments are more headers.
function(aqs_precompile target)
  if(AQS_BUILD_TESTS)
    target_precompile_headers(${target} PRIVATE ${PROJECT_SOURCE_DIR}/ci/precompiled.hpp ${ARGN})
  endif()
endfunction()

if(AQS_BUILD_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
endif()

add_subdirectory(core)
add_subdirectory(models)
if(AQS_BUILD_SCENARIOS)
  add_subdirectory(scenarios)
endif()
if(AQS_BUILD_TESTS)
  add_subdirectory(tsan)
endif()
if(AQS_INSTALL)
  include(ci/packaging/install.cmake)
endif()
