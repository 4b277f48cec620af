add_compile_options(${RANKD_STRICT})
add_library(codec STATIC codec.c layer.c plain.c pool.c entropy/entropy_table.c
            tree/choice.c tree/leaf.c tree/level.c tree/pair.c
            tree/tensor_join.c tree/tensor_table.c tree/tree_table.c)

if(RANKD_SANITIZE STREQUAL thread)
  # One thread makes the tables, before any other can read them. Watching that slows every start.
  set_source_files_properties(entropy/entropy_table.c tree/choice.c tree/pair.c tree/tensor_table.c
                              PROPERTIES COMPILE_OPTIONS -fno-sanitize=thread)
endif()

# See kernel.h.
function(add_kernel name)
  add_library(kernel_${name} OBJECT kernel_stretch.c kernel_table.c kernel_words.c
              encoding_runs.c encoding_sparse.c entropy/encoding_entropy.c lines/encoding_lines.c
              tree/encoding_tree.c)
  target_compile_definitions(kernel_${name} PRIVATE KERNEL=${name})
  target_compile_options(kernel_${name} PRIVATE ${ARGN} -fno-tree-slp-vectorize)
  target_sources(codec PRIVATE $<TARGET_OBJECTS:kernel_${name}>)
endfunction()

add_kernel(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx2 -mavx2 -mbmi -mbmi2 -mpopcnt)
  add_kernel(avx2 ${avx2})
  add_kernel(avx512 ${avx2} -mavx512f -mavx512bw -mavx512cd -mavx512dq -mavx512vl -mavx512ifma
             -mavx512vpopcntdq)
endif()
