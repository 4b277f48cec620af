pkg_check_modules(SERVER_DEPS REQUIRED IMPORTED_TARGET libuv libmicrohttpd)
add_compile_options(${RANKD_STRICT})

# Request handling, which knows no sockets.
add_library(requests STATIC batch.c download.c job.c log.c reads.c reply.c service.c session.c
            tokens.c writes.c)
target_link_libraries(requests PUBLIC storage proto)

add_executable(rankd connection.c listener.c loop.c main.c metrics.c options.c writer.c)
target_link_libraries(rankd PRIVATE requests PkgConfig::SERVER_DEPS)
