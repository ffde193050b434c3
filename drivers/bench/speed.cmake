# The programs that bench.py runs.
find_package(hwy REQUIRED)
add_executable(bench_machine machine.cpp machine_eigen.cpp machine_kernels.cpp stream.cpp
                             ../cli/launch.cpp)
target_include_directories(bench_machine PRIVATE ${PROJECT_SOURCE_DIR}/drivers)
target_link_libraries(bench_machine PRIVATE sesqm_internal hwy::hwy)
# Highway includes it once for each instruction set.
set_source_files_properties(stream.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_custom_target(bench_speed DEPENDS bench_machine)

# A peer that is not installed is left out. public.cmake has looked for Ipopt.
add_library(bench_peer OBJECT EXCLUDE_FROM_ALL peer.cpp smooth_form.cpp)
target_include_directories(bench_peer PUBLIC ${PROJECT_SOURCE_DIR}/drivers)
target_link_libraries(bench_peer PUBLIC sesqm_internal)

if(IPOPT_LIBRARY AND IPOPT_INCLUDE_DIR)
  add_executable(bench_ipopt peer_ipopt.cpp)
  target_include_directories(bench_ipopt SYSTEM PRIVATE ${IPOPT_INCLUDE_DIR})
  target_compile_definitions(bench_ipopt PRIVATE HAVE_CSTDDEF)
  if(MUMPS_SEQUENTIAL_LIBRARY)
    target_link_libraries(bench_ipopt PRIVATE -Wl,--no-as-needed ${MUMPS_SEQUENTIAL_LIBRARY})
  endif()
  target_link_libraries(bench_ipopt PRIVATE ${IPOPT_LIBRARY} bench_peer)
  add_dependencies(bench_speed bench_ipopt)
endif()

find_library(NLOPT_LIBRARY NAMES nlopt nlopt_cxx)
find_path(NLOPT_INCLUDE_DIR nlopt.h)
if(NLOPT_LIBRARY AND NLOPT_INCLUDE_DIR)
  add_executable(bench_nlopt peer_nlopt.cpp)
  target_include_directories(bench_nlopt SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
  target_link_libraries(bench_nlopt PRIVATE ${NLOPT_LIBRARY} bench_peer)
  add_dependencies(bench_speed bench_nlopt)
endif()
