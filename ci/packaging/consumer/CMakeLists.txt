# Another project, which gets aqs in the way that HOW names and builds the code of the manual.
cmake_minimum_required(VERSION 3.21)
project(consumer CXX)

if(HOW STREQUAL "package")
  find_package(aqs 0.1 REQUIRED)
elseif(HOW STREQUAL "fetch")
  include(FetchContent)
  FetchContent_Declare(aqs GIT_REPOSITORY ${FROM} GIT_TAG main)
  FetchContent_MakeAvailable(aqs)
else()
  add_subdirectory(${FROM} aqs)
endif()

get_target_property(imposed aqs::aqs INTERFACE_COMPILE_OPTIONS)
if(imposed OR TARGET core_tests OR (TARGET aqs-check AND NOT HOW STREQUAL "package"))
  message(FATAL_ERROR "aqs brings flags or targets that were not asked for")
endif()

add_executable(readme_use readme_use.cpp)
target_link_libraries(readme_use PRIVATE aqs::aqs)

if(TARGET aqs::check)
  foreach(version IN ITEMS faulty mended generated)
    add_executable(${version} ${version}.cpp)
    target_link_libraries(${version} PRIVATE aqs::check_main)
  endforeach()
endif()
