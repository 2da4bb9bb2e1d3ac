include(${CMAKE_CURRENT_LIST_DIR}/aqsTargets.cmake)
if(TARGET aqs::check)
  include(${CMAKE_CURRENT_LIST_DIR}/discover.cmake)
endif()
