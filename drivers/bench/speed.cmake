# The programs that bench.py runs.
find_package(hwy REQUIRED)
add_executable(bench_machine machine.cpp machine_eigen.cpp machine_kernels.cpp stream.cpp
                             ../cli/launch.cpp)
target_include_directories(bench_machine PRIVATE ${PROJECT_SOURCE_DIR}/drivers)
target_link_libraries(bench_machine PRIVATE sesqm_internal hwy::hwy)
# Highway includes it once for each instruction set.
set_source_files_properties(stream.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_custom_target(bench_speed DEPENDS bench_machine)
