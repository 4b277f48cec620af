pkg_check_modules(SERVER_DEPS REQUIRED IMPORTED_TARGET libuv libmicrohttpd)
add_compile_options(${RANKD_STRICT})

# Request handling, which knows no sockets.
add_library(requests STATIC session/batch.c session/download.c session/job.c log.c session/reads.c protobuf/reply.c session/service.c session/session.c
            session/tokens.c protobuf/writes.c)
target_link_libraries(requests PUBLIC storage proto)

add_executable(rankd net/connection.c net/listener.c net/loop.c main.c metrics.c options.c session/writer.c)
target_link_libraries(rankd PRIVATE requests PkgConfig::SERVER_DEPS)
