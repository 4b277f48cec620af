/* rankd: checks its settings, opens the store, starts the threads, and accepts connections on the
 * main thread until SIGTERM or SIGINT. SIGHUP has it read its tokens and its certificate again. */
#include <signal.h>
#include <stdlib.h>

#include "server/http.h"
#include "server/log.h"
#include "server/net/listener.h"
#include "server/options.h"
#include "server/process.h"
#include "server/protobuf/protobuf.h"

static const int signal_numbers[] = {SIGTERM, SIGINT, SIGHUP};
#define SIGNAL_COUNT (sizeof signal_numbers / sizeof *signal_numbers)

struct daemon {
    struct service service;
    struct options options;
    struct bound bound, metrics_bound;
    struct tls tls;
    struct network network;
    struct writer writer;
    struct read_pool pool;
    struct loop *loops;
    struct listener listener;
    struct http *http;
    uv_loop_t uv;
    uv_signal_t signals[SIGNAL_COUNT];
};

/* What cannot be read is logged and stays as it was. */
static bool load_credentials(struct daemon *daemon)
{
    const struct options *options = &daemon->options;
    struct fault fault;
    bool has_tokens =
        !options->token_file || tokens_load(&daemon->service.tokens, options->token_file, &fault);
    if (!has_tokens)
        log_line(LEVEL_ERROR, "%s", fault.text);
    bool has_certificate =
        !options->tls_cert || tls_load(&daemon->tls, options->tls_cert, options->tls_key, &fault);
    if (!has_certificate)
        log_line(LEVEL_ERROR, "%s", fault.text);
    return has_tokens && has_certificate;
}

/* Everything that can fail for a reason that the operator can mend. */
static bool prepare(struct daemon *daemon)
{
    const struct options *options = &daemon->options;
    struct service *service = &daemon->service;
    struct fault fault;
    if (!load_credentials(daemon) || !listener_bind(options->listen, &daemon->bound) ||
        (options->metrics_listen &&
         !listener_bind(options->metrics_listen, &daemon->metrics_bound)))
        return false;
    if (!daemon->bound.loopback && !options->token_file && !options->allow_anonymous) {
        log_line(LEVEL_ERROR,
                 "%s is beyond loopback: give --token-file, or --allow-anonymous to let "
                 "anyone who reaches it read and delete everything",
                 options->listen);
        return false;
    }
    if (!store_open(&options->store, &service->store, &fault)) {
        log_line(LEVEL_ERROR, "cannot open %s: %s", options->store.path, fault.text);
        return false;
    }
    service->budget = store_budget(service->store);
    service->threads = (uint32_t)options->threads;
    service->started_ns = clock_now_ns();
    daemon->network = (struct network){
        .service = service,
        .protocol = &protobuf_protocol,
        .tls = options->tls_cert ? &daemon->tls : NULL,
        .stall_ms = 1000 * options->stall_seconds,
        .connections_max = process_fit_connections(options->connections_max, options->threads)};
    return true;
}

static void reload(struct daemon *daemon)
{
    if (!daemon->options.token_file && !daemon->options.tls_cert)
        log_line(LEVEL_INFO, "SIGHUP: there are no tokens and no certificate to reload");
    else if (load_credentials(daemon))
        log_line(LEVEL_INFO, "SIGHUP: reloaded");
    else
        log_line(LEVEL_WARN, "SIGHUP: what could not be reloaded stays as it was");
}

static void on_signal(uv_signal_t *signal, int number)
{
    struct daemon *daemon = signal->data;
    if (store_is_stopping(daemon->service.store))
        return;
    if (number == SIGHUP) {
        reload(daemon);
        return;
    }
    log_line(LEVEL_INFO, "stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    store_begin_stop(daemon->service.store);
    listener_stop(&daemon->listener);
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        uv_unref((uv_handle_t *)&daemon->signals[i]); /* They go on catching repeats. */
}

static int catch_signals(struct daemon *daemon)
{
    int code = 0;
    for (size_t i = 0; i < SIGNAL_COUNT && code == 0; i++) {
        daemon->signals[i].data = daemon;
        code = uv_signal_init(&daemon->uv, &daemon->signals[i]);
        code = code ? code : uv_signal_start(&daemon->signals[i], on_signal, signal_numbers[i]);
    }
    return code;
}

static int start_threads(struct daemon *daemon)
{
    struct service *service = &daemon->service;
    daemon->loops = calloc(service->threads, sizeof *daemon->loops);
    daemon->writer.service = service;
    int code = daemon->loops ? pool_start(&daemon->pool, service) : UV_ENOMEM;
    for (size_t i = 0; i < service->threads && code == 0; i++) {
        struct loop *loop = &daemon->loops[i];
        daemon->writer.mailboxes[i] = &loop->mailbox;
        code = loop_start(loop, i, &daemon->network, &daemon->writer, &daemon->pool);
    }
    return code ? code : writer_start(&daemon->writer);
}

static int start(struct daemon *daemon)
{
    int code = uv_loop_init(&daemon->uv);
    code = code ? code : catch_signals(daemon);
    code = code ? code : start_threads(daemon);
    if (code != 0)
        return code;
    if (daemon->options.metrics_listen) {
        daemon->http = http_start(&daemon->service, daemon->metrics_bound.fd);
        if (!daemon->http)
            return UV_EADDRNOTAVAIL;
        log_line(LEVEL_ALWAYS, "metrics at http://%s/metrics", daemon->metrics_bound.text);
    }
    daemon->listener = (struct listener){
        .network = &daemon->network, .loops = daemon->loops, .fd = daemon->bound.fd};
    return listener_start(&daemon->listener, &daemon->uv);
}

static void stop(struct daemon *daemon)
{
    size_t threads = daemon->service.threads;
    for (size_t i = 0; i < threads; i++)
        loop_stop(&daemon->loops[i]);
    for (size_t i = 0; i < threads; i++)
        loop_join(&daemon->loops[i]);
    writer_stop(&daemon->writer);
    pool_stop(&daemon->pool);
    if (daemon->http)
        http_stop(daemon->http);
    for (size_t i = 0; i < threads; i++)
        loop_free(&daemon->loops[i]);
    free(daemon->loops);
    store_close(daemon->service.store);
    tls_free(&daemon->tls);
}

int main(int argc, char **argv)
{
    static struct daemon daemon = {.service.tokens.lock = PTHREAD_MUTEX_INITIALIZER,
                                   .tls.lock = PTHREAD_MUTEX_INITIALIZER};
    int status;
    if (!options_parse(argc, argv, &daemon.options, &status))
        return status;
    if (!process_prepare() || !prepare(&daemon))
        return 1;
    int code = start(&daemon);
    if (code != 0) {
        log_line(LEVEL_ERROR, "cannot start: %s", uv_strerror(code));
        _Exit(1); /* Threads may be running, and the store is safe without their help. */
    }
    log_line(LEVEL_ALWAYS, "listening on %s", daemon.bound.text);
    uv_run(&daemon.uv, UV_RUN_DEFAULT);
    stop(&daemon);
    log_line(LEVEL_INFO, "stopped");
    return 0;
}
