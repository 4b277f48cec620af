/* rankd: checks its settings, opens the store, starts the threads, and accepts connections on the
 * main thread until SIGTERM or SIGINT. SIGHUP has it read its tokens and its certificate again. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/cluster/cluster.h"
#include "server/http.h"
#include "server/log.h"
#include "server/net/listener.h"
#include "server/options.h"
#include "server/process.h"
#include "server/protobuf/protobuf.h"
#include "server/resp/interpreter.h"
#include "server/resp/resp.h"
#include "server/session/returns.h"
#include "server/shards/shards.h"

static const int signal_numbers[] = {SIGTERM, SIGINT, SIGHUP};
#define SIGNAL_COUNT (sizeof signal_numbers / sizeof *signal_numbers)

enum port {
    PORT_MAIN,
    PORT_UNIX,
    PORT_REDIS,
    PORTS,
};

struct daemon {
    struct service service;
    struct options options;
    struct bound metrics_bound;
    struct tls tls;
    struct network network;
    struct write_returns returns;
    struct read_pool pool;
    struct loop *loops;
    struct listener listeners[PORTS];
    struct http *http;
    struct node *node; /* NULL unless it is in a cluster. */
    bool is_stopping;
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

static bool is_bound(const struct listener *listener)
{
    return listener->bound.text[0] != '\0';
}

/* Does nothing without an address. */
static bool bind_port(struct daemon *daemon, enum port port, const char *address)
{
    const struct options *options = &daemon->options;
    struct bound *bound = &daemon->listeners[port].bound;
    if (!address)
        return true;
    bool has_bound =
        port == PORT_UNIX ? listener_bind_unix(address, bound) : listener_bind(address, bound);
    if (!has_bound)
        return false;
    if (bound->loopback || options->token_file || options->allow_anonymous)
        return true;
    log_line(LEVEL_ERROR,
             "%s is beyond loopback: give --token-file, or --allow-anonymous to let "
             "anyone who reaches it read and delete everything",
             address);
    return false;
}

static bool open_store(struct daemon *daemon)
{
    const struct options *options = &daemon->options;
    struct store **store = &daemon->service.store;
    struct fault fault;
    bool is_alone = !options->cluster.etcd.urls;
    bool is_open = is_alone ? store_open(&options->store, store, &fault)
                            : cluster_open_store(options->store, store, &fault);
    if (!is_open) {
        log_line(LEVEL_ERROR, "cannot open %s: %s", options->store.path, fault.text);
        return false;
    }
    if (store_upgraded_from(*store) != 0)
        log_line(LEVEL_INFO,
                 "upgraded the store from format %" PRIu64 "; an older rankd can no longer open it",
                 store_upgraded_from(*store));
    if (is_alone && store_position(*store).epoch != 0 && cluster_has_used(options->store.path))
        log_line(LEVEL_WARN, "this store is a replica's; after a write here it cannot rejoin");
    return true;
}

/* Peers cannot reach "any address", so the host's name stands for that. */
static void name_own_address(const struct bound *bound, char address[MEMBER_ADDRESS_BYTES])
{
    char host[256] = "";
    bool is_any = strncmp(bound->text, "0.0.0.0:", 8) == 0 || strncmp(bound->text, "[::]:", 5) == 0;
    if (is_any && gethostname(host, sizeof host - 1) == 0)
        snprintf(address, MEMBER_ADDRESS_BYTES, "%s%.8s", host, strrchr(bound->text, ':'));
    else
        snprintf(address, MEMBER_ADDRESS_BYTES, "%s", bound->text);
}

static bool prepare_node(struct daemon *daemon)
{
    struct service *service = &daemon->service;
    struct cluster_options options = daemon->options.cluster;
    char address[MEMBER_ADDRESS_BYTES];
    struct fault fault;
    name_own_address(&daemon->listeners[PORT_MAIN].bound, address);
    options.advertise = options.advertise ? options.advertise : address;
    if (!cluster_new(&options, service->store, (struct log_scripts){&resp_language, service},
                     &daemon->node, &fault) ||
        !shards_new(daemon->node, &service->sharding, &fault)) {
        log_line(LEVEL_ERROR, "%s", fault.text);
        return false;
    }
    service->replication = cluster_replication(daemon->node);
    return true;
}

/* Everything that can fail for a reason that the operator can mend. */
static bool prepare(struct daemon *daemon)
{
    const struct options *options = &daemon->options;
    struct service *service = &daemon->service;
    if (!load_credentials(daemon) || !bind_port(daemon, PORT_MAIN, options->listen) ||
        !bind_port(daemon, PORT_REDIS, options->redis_listen) ||
        (options->metrics_listen &&
         !listener_bind(options->metrics_listen, &daemon->metrics_bound)))
        return false;
    if (!open_store(daemon) || (options->cluster.etcd.urls && !prepare_node(daemon)))
        return false;
    /* Only now, since it may be in the store's directory. */
    if (!bind_port(daemon, PORT_UNIX, options->unix_socket))
        return false;
    service->budget = store_budget(service->store);
    service->threads = (uint32_t)options->threads;
    service->started_ns = clock_now_ns();
    daemon->network = (struct network){
        .service = service,
        .protocols = {[WIRE_PROTOBUF] = &protobuf_protocol, [WIRE_RESP] = &resp_protocol},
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
    if (daemon->is_stopping)
        return;
    if (number == SIGHUP) {
        reload(daemon);
        return;
    }
    log_line(LEVEL_INFO, "stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    daemon->is_stopping = true;
    if (daemon->node)
        cluster_begin_stop(daemon->node);
    else
        store_begin_stop(daemon->service.store);
    for (enum port port = 0; port < PORTS; port++)
        if (is_bound(&daemon->listeners[port]))
            listener_stop(&daemon->listeners[port]);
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
    daemon->returns.service = service;
    int code = daemon->loops ? pool_start(&daemon->pool, service) : UV_ENOMEM;
    for (size_t i = 0; i < service->threads && code == 0; i++) {
        struct loop *loop = &daemon->loops[i];
        daemon->returns.mailboxes[i] = &loop->mailbox;
        code = loop_start(loop, i, &daemon->network, &daemon->pool);
    }
    struct fault fault;
    struct pass_hook hook = write_returns_hook(&daemon->returns);
    if (daemon->node)
        hook = cluster_hook(daemon->node, hook);
    if (code == 0 && !store_start_writer(service->store, hook, &fault))
        code = UV_EAGAIN;
    if (code != 0 || !daemon->node)
        return code;
    code = cluster_start(daemon->node);
    return uv_translate_sys_error(code ? code : shards_start(service->sharding));
}

/* Scripts wait for the line of the main port, so that comes last and no other has its words. */
static int start_listeners(struct daemon *daemon)
{
    static const char *const announcements[PORTS] = {[PORT_MAIN] = "listening on",
                                                     [PORT_UNIX] = "socket at",
                                                     [PORT_REDIS] = "Redis protocol at"};
    for (size_t port = PORTS; port-- > 0;) {
        struct listener *listener = &daemon->listeners[port];
        if (!is_bound(listener))
            continue;
        listener->network = &daemon->network;
        listener->loops = daemon->loops;
        listener->wire = port == PORT_REDIS ? WIRE_RESP : WIRE_PROTOBUF;
        int code = listener_start(listener, &daemon->uv);
        if (code != 0)
            return code;
        log_line(LEVEL_ALWAYS, "%s %s", announcements[port], listener->bound.text);
    }
    return 0;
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
    return start_listeners(daemon);
}

static void stop(struct daemon *daemon)
{
    size_t threads = daemon->service.threads;
    for (size_t i = 0; i < threads; i++)
        loop_stop(&daemon->loops[i]);
    for (size_t i = 0; i < threads; i++)
        loop_join(&daemon->loops[i]);
    if (daemon->node) {
        shards_stop(daemon->service.sharding);
        cluster_stop(daemon->node);
    }
    store_stop_writer(daemon->service.store, false);
    pool_stop(&daemon->pool);
    if (daemon->http)
        http_stop(daemon->http);
    for (size_t i = 0; i < threads; i++)
        loop_free(&daemon->loops[i]);
    free(daemon->loops);
    if (daemon->node)
        cluster_free(daemon->node);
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
    if (!process_prepare(daemon.options.threads) || !prepare(&daemon)) {
        for (enum port port = 0; port < PORTS; port++)
            listener_unbind(&daemon.listeners[port].bound);
        return 1;
    }
    int code = start(&daemon);
    if (code != 0) {
        log_line(LEVEL_ERROR, "cannot start: %s", uv_strerror(code));
        _Exit(1); /* Threads may be running, and the store is safe without their help. */
    }
    uv_run(&daemon.uv, UV_RUN_DEFAULT);
    stop(&daemon);
    log_line(LEVEL_INFO, "stopped");
    return 0;
}
