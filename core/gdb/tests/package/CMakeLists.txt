cmake_minimum_required(VERSION 3.21)
project(finds_the_printers LANGUAGES CXX)

find_package(aqs REQUIRED)
if(NOT aqs_GDB_PRINTERS STREQUAL EXPECTED OR NOT EXISTS "${EXPECTED}")
  message(FATAL_ERROR "aqs_GDB_PRINTERS is '${aqs_GDB_PRINTERS}', and should be the file ${EXPECTED}")
endif()
