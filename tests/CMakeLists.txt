find_package(GTest REQUIRED)
find_package(MPI REQUIRED COMPONENTS CXX)

# *_test.cpp runs in one process; *_mpi_test.cpp runs on several rank counts.
file(GLOB_RECURSE serial_sources CONFIGURE_DEPENDS *_test.cpp)
file(GLOB_RECURSE mpi_sources CONFIGURE_DEPENDS *_mpi_test.cpp)
list(FILTER serial_sources EXCLUDE REGEX "_mpi_test.cpp$")

function(add_test_program name)
  add_executable(${name} ${ARGN})
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE sesqm_internal GTest::gmock)
  # Tests spend their time in the library, so optimising them only slows the build.
  target_compile_options(${name} PRIVATE -O0)
endfunction()
add_test_program(serial_tests ${serial_sources})
target_link_libraries(serial_tests PRIVATE GTest::gtest_main)
add_test_program(mpi_tests support/mpi_main.cpp ${mpi_sources})

set(environment SESQM_SOURCE_DIR=${PROJECT_SOURCE_DIR} OPENBLAS_NUM_THREADS=1
                OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)
add_test(NAME serial COMMAND serial_tests)
set_tests_properties(serial PROPERTIES TIMEOUT 600 ENVIRONMENT "${environment}")
foreach(ranks 1 2 3 5)
  add_test(NAME mpi_${ranks} COMMAND ${MPIEXEC_EXECUTABLE} --oversubscribe --bind-to none
                                     -n ${ranks} $<TARGET_FILE:mpi_tests>)
  set_tests_properties(mpi_${ranks} PROPERTIES TIMEOUT 600 PROCESSORS ${ranks}
                                               ENVIRONMENT "${environment}")
endforeach()
