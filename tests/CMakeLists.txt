find_package(GTest REQUIRED)
find_package(hwy REQUIRED)
find_package(MPI REQUIRED COMPONENTS CXX)

# *_test.cpp runs in one process; *_mpi_test.cpp runs on several rank counts.
file(GLOB_RECURSE serial_sources CONFIGURE_DEPENDS *_test.cpp)
file(GLOB_RECURSE mpi_sources CONFIGURE_DEPENDS *_mpi_test.cpp)
list(FILTER serial_sources EXCLUDE REGEX "_mpi_test.cpp$")

add_library(test_support STATIC support/builders.cpp support/truth.cpp)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC sesqm_internal GTest::gmock)
# Tests spend their time in the library, so optimising them only slows the build.
target_compile_options(test_support PUBLIC -O0)
# In a unity batch, GCC takes each file for a header and so objects to its private fixtures.
target_compile_options(test_support PUBLIC $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

# Each has a twin with the sanitizers' runtime, which can load a sanitized build of the library.
function(add_test_program name)
  add_library(${name}_code OBJECT ${ARGN})
  target_link_libraries(${name}_code PUBLIC test_support)
  add_executable(${name})
  add_executable(${name}_asan EXCLUDE_FROM_ALL)
  target_link_options(${name}_asan PRIVATE -fsanitize=address)
  target_link_libraries(${name} PRIVATE ${name}_code)
  target_link_libraries(${name}_asan PRIVATE ${name}_code)
endfunction()
add_test_program(serial_tests ${serial_sources})
target_link_libraries(serial_tests_code PUBLIC GTest::gtest_main hwy::hwy)
add_test_program(mpi_tests support/mpi_main.cpp ${mpi_sources})

file(STRINGS support/mpi.env environment REGEX "^[A-Z]")
list(APPEND environment SESQM_SOURCE_DIR=${PROJECT_SOURCE_DIR} SESQM_BUILD_DIR=${PROJECT_BINARY_DIR}
                        PYTHONDONTWRITEBYTECODE=1)
function(add_suite name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT "${environment}")
endfunction()

add_suite(serial serial_tests)
# Five ranks are there to outnumber the rows, so they skip the largest problems.
set(filter_5 --gtest_filter=-Evidence.*:Selection.*:SoftRows.*:Solver.APath*:Linearised*Concave*)
foreach(ranks 1 2 3 5)
  add_suite(mpi_${ranks} ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:mpi_tests> ${filter_${ranks}})
  set_tests_properties(mpi_${ranks} PROPERTIES PROCESSORS ${ranks})
endforeach()

# One suite for each folder of pytest files. Debian's packages belong to /usr/bin/python3.
find_program(SESQM_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB_RECURSE pytest_folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     test_*.py *_test.py)
list(TRANSFORM pytest_folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES pytest_folders)
# These need a private SLURM, fresh builds and conda: ./run test-slurm, -packages and -ecosystem.
list(REMOVE_ITEM pytest_folders jobs packages ecosystem)
if(NOT SESQM_PYTHON)
  list(REMOVE_ITEM pytest_folders docs paper python report)
endif()
foreach(folder IN LISTS pytest_folders)
  add_suite(pytest_${folder} ${SESQM_TEST_PYTHON} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
endforeach()
# The longest suites start first.
set_tests_properties(pytest_cli pytest_io PROPERTIES COST 1000)
