pkg_check_modules(SERVER_DEPS REQUIRED IMPORTED_TARGET libuv libmicrohttpd)
add_compile_options(${RANKD_STRICT})

# Request handling, which knows neither sockets nor threads.
add_library(requests STATIC
  log.c net/frames.c
  protobuf/decode.c protobuf/encode.c protobuf/protobuf.c
  session/access.c session/batch.c session/job.c session/replies.c session/route.c
  session/service.c session/session.c session/tokens.c)
target_link_libraries(requests PUBLIC storage proto)

add_executable(rankd
  http.c main.c metrics.c options.c process.c
  net/connection.c net/listener.c net/loop.c net/memory.c net/patience.c net/tls.c net/transfer.c
  session/pool.c session/writer.c)
target_link_libraries(rankd PRIVATE requests PkgConfig::SERVER_DEPS)
