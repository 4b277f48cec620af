add_compile_options(${RANKD_STRICT})
add_library(codec STATIC tree/choice.c codec.c entropy/entropy_table.c tree/leaf.c tree/level.c tree/pair.c plain.c pool.c
            tree/tensor_join.c tree/tensor_table.c tree/tree_table.c)

# See kernel.h.
function(add_kernel name)
  add_library(kernel_${name} OBJECT kernel_table.c entropy/encoding_entropy.c encoding_lines.c encoding_runs.c
              encoding_sparse.c tree/encoding_tree.c)
  target_compile_definitions(kernel_${name} PRIVATE KERNEL=${name})
  target_compile_options(kernel_${name} PRIVATE ${ARGN} -fno-tree-slp-vectorize)
  target_sources(codec PRIVATE $<TARGET_OBJECTS:kernel_${name}>)
endfunction()

add_kernel(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_kernel(avx2 -mavx2 -mbmi -mbmi2 -mpopcnt)
endif()
