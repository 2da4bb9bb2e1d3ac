add_library(aqs INTERFACE)
add_library(aqs::aqs ALIAS aqs)
target_compile_features(aqs INTERFACE cxx_std_20)
target_include_directories(aqs INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

if(AQS_BUILD_TESTS)
  add_subdirectory(tests)
  add_subdirectory(examples)
endif()
if(AQS_BUILD_BENCH)
  add_subdirectory(bench)
endif()
