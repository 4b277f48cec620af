#include "server/http.h"

#include <microhttpd.h>
#include <stdlib.h>

#include "server/metrics.h"

enum {
    CONNECTIONS_MAX = 32,
    TIMEOUT_SECONDS = 10,
};

struct http {
    struct MHD_Daemon *daemon;
    size_t open_count;
    struct MHD_Connection *open[CONNECTIONS_MAX]; /* The oldest first. */
};

static unsigned print_page(FILE *out, const struct service *service, const char *method,
                           const char *path)
{
    struct store_usage usage;
    struct fault fault;
    bool health = strcmp(path, "/health") == 0;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        fputs("only GET and HEAD\n", out);
        return MHD_HTTP_METHOD_NOT_ALLOWED;
    }
    if (!health && strcmp(path, "/metrics") != 0) {
        fputs("try /metrics or /health\n", out);
        return MHD_HTTP_NOT_FOUND;
    }
    if (health && store_is_stopping(service->store)) {
        fputs("stopping\n", out);
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    struct replication *replication = service->replication;
    if (!store_check(service->store, &usage, &fault) ||
        (health && replication && !replication->is_ready(replication, &fault))) {
        fprintf(out, "%s\n", fault.text);
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    if (health)
        fputs("ok\n", out);
    else
        metrics_print(out, service, &usage);
    return MHD_HTTP_OK;
}

/* NOLINTBEGIN(readability-non-const-parameter): libmicrohttpd fixes the signature. */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_bytes, void **state)
/* NOLINTEND(readability-non-const-parameter) */
{
    (void)version, (void)upload, (void)upload_bytes, (void)state;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return MHD_NO;
    unsigned status = print_page(out, context, method, path);
    struct MHD_Response *response =
        fclose(out) == 0 ? MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_COPY)
                         : NULL;
    free(text);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static void forget(struct http *http, size_t index)
{
    for (http->open_count--; index < http->open_count; index++)
        http->open[index] = http->open[index + 1];
}

/* A new connection takes the place of the oldest, so idle ones never keep a health check out. */
static void on_connection(void *context, struct MHD_Connection *connection, void **own,
                          enum MHD_ConnectionNotificationCode event)
{
    (void)own;
    struct http *http = context;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        for (size_t i = 0; i < http->open_count; i++)
            if (http->open[i] == connection)
                forget(http, i);
        return;
    }
    if (http->open_count == CONNECTIONS_MAX) {
        const union MHD_ConnectionInfo *oldest =
            MHD_get_connection_info(http->open[0], MHD_CONNECTION_INFO_CONNECTION_FD);
        shutdown(oldest->connect_fd, SHUT_RDWR);
        forget(http, 0);
    }
    http->open[http->open_count++] = connection;
}

struct http *http_start(struct service *service, int fd)
{
    struct http *http = listen(fd, SOMAXCONN) == 0 ? calloc(1, sizeof *http) : NULL;
    if (!http)
        return NULL;
    /* The library's own limit leaves room for those that are shut down but not yet closed. */
    http->daemon = MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer, service,
        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT, 2U * CONNECTIONS_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)TIMEOUT_SECONDS, MHD_OPTION_NOTIFY_CONNECTION,
        on_connection, http, MHD_OPTION_END);
    if (http->daemon)
        return http;
    free(http);
    return NULL;
}

void http_stop(struct http *http)
{
    MHD_stop_daemon(http->daemon);
    free(http);
}
