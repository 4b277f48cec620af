/* rankd: checks its settings, opens the store, starts the threads, and accepts connections on the
 * main thread until SIGTERM or SIGINT. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "server/log.h"
#include "server/metrics.h"
#include "server/net/listener.h"
#include "server/options.h"

/* Descriptors for the store, spools, backups, metrics and each thread's loop. */
#define OWN_FILES(threads) (160 + 8 * (threads))

struct daemon {
    struct options options;
    struct service service;
    struct bound bound, metrics_bound;
    SSL_CTX *tls;
    struct writer writer;
    struct loop *loops;
    struct listener listener;
    struct MHD_Daemon *metrics;
    uv_loop_t uv;
    uv_signal_t signals[2];
};

static bool load_tls(struct daemon *daemon)
{
    const struct options *options = &daemon->options;
    const char *file = options->tls_cert;
    daemon->tls = channel_new_context(true);
    if (daemon->tls && SSL_CTX_use_certificate_chain_file(daemon->tls, file) == 1) {
        file = options->tls_key;
        SSL_CTX_set_default_passwd_cb_userdata(daemon->tls, (char *)""); /* Never prompt. */
        if (SSL_CTX_use_PrivateKey_file(daemon->tls, file, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(daemon->tls) == 1)
            return true;
    }
    log_line(LEVEL_ERROR, "cannot use %s for TLS: %s", file, channel_tls_failure());
    return false;
}

static uint64_t fit_connections(const struct options *options)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return options->connections_max;
    files.rlim_cur = files.rlim_max;
    if (setrlimit(RLIMIT_NOFILE, &files) != 0)
        getrlimit(RLIMIT_NOFILE, &files);
    uint64_t room = files.rlim_cur - min64(OWN_FILES(options->threads), files.rlim_cur / 2);
    if (room < options->connections_max)
        log_line(LEVEL_WARN, "the limit on open files allows only %" PRIu64 " connections", room);
    return min64(room, options->connections_max);
}

/* Everything that can fail for a reason that the operator can mend. */
static bool prepare(struct daemon *daemon)
{
    const struct options *options = &daemon->options;
    struct service *service = &daemon->service;
    struct fault fault;
    if (options->token_file &&
        !tokens_load(&service->tokens, options->token_file, fault.text, sizeof fault.text)) {
        log_line(LEVEL_ERROR, "cannot read tokens from %s", fault.text);
        return false;
    }
    if ((options->tls_cert && !load_tls(daemon)) ||
        !listener_bind(options->listen, &daemon->bound) ||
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
    service->threads = (uint32_t)options->threads;
    service->started_ns = service_now_ns();
    return true;
}

static void report(void *context, struct write_queue *finished)
{
    struct daemon *daemon = context;
    for (size_t i = 0; i < daemon->service.threads; i++)
        loop_report(&daemon->loops[i], finished);
}

static void on_signal(uv_signal_t *signal, int number)
{
    struct daemon *daemon = signal->data;
    if (daemon->service.store->closing)
        return;
    log_line(LEVEL_INFO, "stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    daemon->service.store->closing = true;
    listener_stop(&daemon->listener);
    for (size_t i = 0; i < 2; i++)
        uv_unref((uv_handle_t *)&daemon->signals[i]); /* They go on catching repeats. */
}

static int start(struct daemon *daemon)
{
    struct service *service = &daemon->service;
    const struct loop_settings settings = {service, &daemon->writer, daemon->tls,
                                           1000 * daemon->options.stall_seconds};
    uint64_t connections_max = fit_connections(&daemon->options);
    daemon->loops = aligned_alloc(_Alignof(struct loop), service->threads * sizeof *daemon->loops);
    if (!daemon->loops)
        return UV_ENOMEM;
    memset(daemon->loops, 0, service->threads * sizeof *daemon->loops);
    daemon->writer = (struct writer){.service = service, .report = report, .context = daemon};
    daemon->listener = (struct listener){.service = service,
                                         .loops = daemon->loops,
                                         .connections_max = connections_max,
                                         .fd = daemon->bound.fd};
    char pool_threads[16]; /* Only a variable can size libuv's pool. */
    snprintf(pool_threads, sizeof pool_threads, "%u", LOOP_POOL_READS_MAX * service->threads);
    setenv("UV_THREADPOOL_SIZE", pool_threads, true);
    int code = uv_loop_init(&daemon->uv);
    for (size_t i = 0; i < 2 && code == 0; i++) {
        daemon->signals[i].data = daemon;
        code = uv_signal_init(&daemon->uv, &daemon->signals[i]);
        code = code ? code : uv_signal_start(&daemon->signals[i], on_signal, i ? SIGINT : SIGTERM);
    }
    for (size_t i = 0; i < service->threads && code == 0; i++)
        code = loop_start(&daemon->loops[i], &settings, i);
    code = code ? code : writer_start(&daemon->writer);
    if (code == 0 && daemon->options.metrics_listen) {
        daemon->metrics = metrics_start(service, daemon->metrics_bound.fd);
        if (!daemon->metrics)
            return UV_EADDRNOTAVAIL;
        log_line(LEVEL_ALWAYS, "metrics at http://%s/metrics", daemon->metrics_bound.text);
    }
    return code ? code : listener_start(&daemon->listener, &daemon->uv);
}

static void stop(struct daemon *daemon)
{
    size_t threads = daemon->service.threads;
    for (size_t i = 0; i < threads; i++)
        loop_stop(&daemon->loops[i]);
    for (size_t i = 0; i < threads; i++)
        loop_join(&daemon->loops[i]);
    writer_stop(&daemon->writer);
    if (daemon->metrics)
        metrics_stop(daemon->metrics);
    for (size_t i = 0; i < threads; i++)
        loop_free(&daemon->loops[i]);
    free(daemon->loops);
    store_close(daemon->service.store);
    SSL_CTX_free(daemon->tls);
}

int main(int argc, char **argv)
{
    static struct daemon daemon;
    int status;
    if (!options_parse(argc, argv, &daemon.options, &status))
        return status;
    /* Both would end the process where a failed call is enough. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    commit_keep_heap();
    if (!prepare(&daemon))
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
