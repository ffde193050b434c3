# Each family of benchmarks has its own file.
include(public.cmake)
include(speed.cmake)
