find_package(fmt REQUIRED)
find_package(ZLIB REQUIRED)

add_library(sesqm_report STATIC chart.cpp convergence.cpp html.cpp image.cpp page.cpp path.cpp
                                png.cpp solution.cpp times.cpp verdict.cpp)
set_target_properties(sesqm_report PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(sesqm_report PUBLIC ${PROJECT_SOURCE_DIR}/drivers)
target_link_libraries(sesqm_report PUBLIC sesqm_internal PRIVATE ZLIB::ZLIB)
