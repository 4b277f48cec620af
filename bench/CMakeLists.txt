enable_language(CXX)
find_library(SDSL_LIBRARY sdsl REQUIRED)
find_library(ROARING_LIBRARY roaring REQUIRED)

# rankd is compiled as it ships, and the peers at their best.
add_executable(rankd_bench main.cpp ours.c)
set_source_files_properties(ours.c PROPERTIES COMPILE_OPTIONS "${RANKD_STRICT}")
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS
                            "-Wconversion;-O3;-march=native;-DNDEBUG;-fno-stack-protector")
set_target_properties(rankd_bench PROPERTIES CXX_STANDARD 17)
target_link_libraries(rankd_bench PRIVATE storage ${SDSL_LIBRARY} ${ROARING_LIBRARY})
