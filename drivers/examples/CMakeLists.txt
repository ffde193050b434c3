# A project of its own, to copy:  cmake -S . -B build -DCMAKE_PREFIX_PATH=/where/sesqm/is/installed
cmake_minimum_required(VERSION 3.22)
project(sesqm_examples LANGUAGES CXX)

if(NOT TARGET sesqm::sesqm)
  find_package(sesqm REQUIRED)
endif()

foreach(example sparse_recovery local_constraints)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE sesqm::sesqm)
endforeach()
