function(add_fuzzer name)
  add_executable(fuzz_${name} fuzz_${name}.c)
  target_link_libraries(fuzz_${name} PRIVATE ${ARGN})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
endfunction()

add_library(scratch_store STATIC scratch_store.c)
target_link_libraries(scratch_store PUBLIC storage)

add_fuzzer(blocks codec)
add_fuzzer(records scratch_store)
add_fuzzer(requests requests scratch_store)
add_fuzzer(files formats)
