# Distributions' packages belong to the system's Python, which need not be the first on PATH.
if(PYTHON_EXECUTABLE)
  set(Python_EXECUTABLE ${PYTHON_EXECUTABLE})
elseif(NOT Python_EXECUTABLE AND EXISTS /usr/bin/python3 AND NOT DEFINED ENV{VIRTUAL_ENV})
  set(Python_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The Python to build the module for")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)

set(package ${PROJECT_BINARY_DIR}/python/sesqm)
pybind11_add_module(sesqm_python MODULE NO_EXTRAS module.cpp)
set_target_properties(sesqm_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
target_link_libraries(sesqm_python PRIVATE sesqm_report)
# The module only converts data, so optimising it harder would only slow the build.
target_compile_options(sesqm_python PRIVATE -O1)

# Links make build/python importable, and never stale.
file(GLOB python_sources CONFIGURE_DEPENDS sesqm/*.py sesqm/*.pyi sesqm/py.typed)
file(MAKE_DIRECTORY ${package})
foreach(source ${python_sources})
  cmake_path(GET source FILENAME name)
  file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()
