find_package(benchmark REQUIRED)
find_package(absl REQUIRED)
find_package(TBB REQUIRED)
find_library(AQS_NSYNC_LIBRARY nsync_cpp REQUIRED)

add_executable(aqs-bench conditions.cpp locks.cpp one_thread.cpp scaling.cpp starving.cpp waiting.cpp)
target_link_libraries(aqs-bench PRIVATE
  aqs::aqs benchmark::benchmark_main absl::synchronization TBB::tbb ${AQS_NSYNC_LIBRARY})
set_target_properties(aqs-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
aqs_strict_warnings(aqs-bench)
