enable_language(CXX)
find_library(SDSL_LIBRARY sdsl REQUIRED)
find_library(ROARING_LIBRARY roaring REQUIRED)

# rankd is compiled as it ships, and the peers at their best.
set(CMAKE_CXX_STANDARD 17)

function(add_benchmark name source)
  add_executable(${name} ${source})
  target_compile_options(${name} PRIVATE -Wconversion -O3 -march=native -DNDEBUG -fno-stack-protector
                         -fno-access-control $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mprefer-vector-width=512>)
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

add_benchmark(rankd_bench main.cpp rankd_store_shared ${CMAKE_DL_LIBS} ${SDSL_LIBRARY} ${ROARING_LIBRARY})
add_benchmark(rankd_pairs pairs.cpp rankd_store_shared ${SDSL_LIBRARY} ${ROARING_LIBRARY})
add_benchmark(load_sets load_sets.cpp rankd_static)
add_benchmark(load_ranks load_ranks.cpp rankd_static)
add_benchmark(load_reads load_reads.cpp rankd_static)

add_executable(load_puts load_puts.c)
target_compile_options(load_puts PRIVATE ${RANKD_STRICT})
target_link_libraries(load_puts PRIVATE cluster)
