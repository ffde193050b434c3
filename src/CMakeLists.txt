set(MPI_CXX_SKIP_MPICXX ON CACHE BOOL "Leave out MPI's removed C++ bindings")
set(HDF5_PREFER_PARALLEL ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Boost REQUIRED COMPONENTS mpi serialization)
# Eigen 3.4 refuses a range of versions that reaches 5, and Eigen 5 a request for 3.4.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "sesqm needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(hwy REQUIRED)
find_package(fmt REQUIRED)
find_package(LAPACK REQUIRED)
find_package(ZLIB REQUIRED)
find_library(DEFLATE_LIBRARY deflate REQUIRED)
find_library(MATIO_LIBRARY matio REQUIRED)
find_library(AMPLSOLVER_LIBRARY NAMES amplsolver asl REQUIRED)
find_path(AMPLSOLVER_INCLUDE_DIR asl.h PATH_SUFFIXES ampl-netlib-solvers asl REQUIRED)
find_library(METIS_LIBRARY metis REQUIRED)
find_path(METIS_INCLUDE_DIR metis.h REQUIRED)
find_path(MUMPS_INCLUDE_DIR dmumps_c.h PATH_SUFFIXES MUMPS REQUIRED)
find_library(MUMPS_LIBRARY dmumps)
find_library(MUMPS_SEQUENTIAL_LIBRARY dmumps_seq)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(sesqm SHARED ${sources})
add_library(sesqm::sesqm ALIAS sesqm)
set_target_properties(sesqm PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(sesqm PUBLIC cxx_std_20)
# Eigen would otherwise choose its allocator by -march, and vectors cross the API.
target_compile_definitions(sesqm PUBLIC EIGEN_MAX_ALIGN_BYTES=64)
target_compile_options(sesqm PRIVATE -fno-semantic-interposition)
set_source_files_properties(support/version.cpp PROPERTIES
                            COMPILE_DEFINITIONS SESQM_VERSION="${PROJECT_VERSION}")
target_include_directories(sesqm
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(sesqm SYSTEM PRIVATE ${AMPLSOLVER_INCLUDE_DIR} ${METIS_INCLUDE_DIR}
                                                ${MUMPS_INCLUDE_DIR})
# The two builds of MUMPS have the same symbols, so they are opened when first needed, not linked.
# The real path names the version whose header was compiled in.
foreach(library MUMPS_LIBRARY MUMPS_SEQUENTIAL_LIBRARY)
  file(REAL_PATH ${${library}} path BASE_DIRECTORY /)
  set_property(SOURCE linalg/mumps_factor.cpp APPEND PROPERTY COMPILE_DEFINITIONS
               SESQM_${library}="${path}")
endforeach()
# asl.h makes macros of common words.
set_source_files_properties(io/formats/nl_functions.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Boost.MPI defines this itself, to another value than FindMPI does.
set_source_files_properties(parallel/team.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                                                         COMPILE_OPTIONS -UOMPI_SKIP_MPICXX)
if(SESQM_SANITIZE)
  # Boost.MPI binds a reference to MPI_IN_PLACE, the address 1, only to learn its type.
  set_property(SOURCE parallel/team.cpp APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=alignment)
endif()
# Highway includes its kernels once for each instruction set.
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS data/kernels/*.cpp linalg/kernels/*.cpp)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(sesqm
  PUBLIC Eigen3::Eigen MPI::MPI_CXX
  PRIVATE Boost::mpi Boost::serialization HDF5::HDF5 hwy::hwy fmt::fmt LAPACK::LAPACK ZLIB::ZLIB
          ${DEFLATE_LIBRARY} ${MATIO_LIBRARY} ${AMPLSOLVER_LIBRARY} ${METIS_LIBRARY} ${CMAKE_DL_LIBS})

# For this project's own drivers and tests, which also use what is not public.
add_library(sesqm_internal INTERFACE)
target_include_directories(sesqm_internal INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(sesqm_internal INTERFACE sesqm fmt::fmt HDF5::HDF5)
