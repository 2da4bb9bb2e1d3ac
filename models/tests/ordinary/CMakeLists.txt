add_library(uninstrumented STATIC uninstrumented.cpp)

add_executable(ordinary_programs atomics.cpp data.cpp locks.cpp pool.cpp refusals.cpp threads.cpp)
target_link_libraries(ordinary_programs PRIVATE aqs::check_main aqs::instrument uninstrumented)
