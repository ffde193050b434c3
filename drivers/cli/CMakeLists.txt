find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(sesqm_cli ${sources})
set_target_properties(sesqm_cli PROPERTIES OUTPUT_NAME sesqm)
target_include_directories(sesqm_cli PRIVATE ${PROJECT_SOURCE_DIR}/drivers)
target_link_libraries(sesqm_cli PRIVATE sesqm_internal sesqm_report CLI11::CLI11
                                        nlohmann_json::nlohmann_json)
# CLI11 runs once, and takes three times as long to optimise as to compile.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)
