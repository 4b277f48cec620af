#include "server/options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "proto/address.h"
#include "server/log.h"
#include "server/session/service.h"

#define THREADS_DEFAULT_MAX 4
#define DOWNLOADS_MAX 16
#define CLUSTER_DEFAULT "default"
#define SHARD_DEFAULT "main"

enum option_index {
    DATA,
    LISTEN,
    UNIX_SOCKET,
    REDIS_LISTEN,
    THREADS,
    MAX_SIZE,
    CACHE_SIZE,
    MAX_CONNECTIONS,
    STALL_SECONDS,
    TOKEN_FILE,
    ALLOW_ANONYMOUS,
    TLS_CERT,
    TLS_KEY,
    METRICS_LISTEN,
    ETCD,
    CLUSTER, /* From here to PEER_CA, they need ETCD. */
    SHARD,
    ADVERTISE,
    ETCD_CA,
    ETCD_CERT,
    ETCD_KEY,
    ETCD_USER_FILE,
    PEER_CA,
    LOG_LEVEL,
    KERNEL_NAME,
    HELP, /* From here on, they have no variables. */
    VERSION,
    OPTION_COUNT,
};

static const struct {
    const char *name, *value, *preset, *help;
} specs[OPTION_COUNT] = {
    {"data", "DIR", NULL, "where the store is; created if need be"},
    {"listen", "HOST:PORT", ADDRESS_DEFAULT, "or unix:PATH; port 0 takes a free one"},
    {"unix-socket", "PATH", NULL, "listen on this socket too"},
    {"redis-listen", "HOST:PORT", NULL, "or unix:PATH; speak Redis's protocol there"},
    {"threads", "N", NULL, "event loops (default: one a core, up to 4)"},
    {"max-size", "BYTES", "1T", "the largest data.mdb; takes K, M, G or T"},
    {"cache-size", "BYTES", "64M", "of decoded blocks, for expressions"},
    {"max-connections", "N", "10000", "more are refused"},
    {"stall-seconds", "N", "60", "for a request or reply to make progress"},
    {"token-file", "FILE", NULL, "lines of \"rw TOKEN\" or \"ro TOKEN\""},
    {"allow-anonymous", NULL, NULL, "listen beyond loopback without tokens"},
    {"tls-cert", "FILE", NULL, "the certificate chain, in PEM"},
    {"tls-key", "FILE", NULL, "its private key, in PEM"},
    {"metrics-listen", "HOST:PORT", NULL, "serve /metrics and /health over HTTP"},
    {"etcd", "URL[,URL...]", NULL, "be a replica in the cluster that this etcd holds"},
    {"cluster", "NAME", NULL, "its name (default: " CLUSTER_DEFAULT ")"},
    {"shard", "NAME", NULL, "the replica's shard (default: " SHARD_DEFAULT ")"},
    {"advertise", "HOST:PORT", NULL, "where peers reach this node (default: --listen)"},
    {"etcd-ca", "FILE", NULL, "check etcd's certificates against this"},
    {"etcd-cert", "FILE", NULL, "a certificate to show etcd, in PEM"},
    {"etcd-key", "FILE", NULL, "its private key, in PEM"},
    {"etcd-user-file", "FILE", NULL, "a line of USER:PASSWORD for etcd"},
    {"peer-ca", "FILE", NULL, "check peers against this (default: --tls-cert)"},
    {"log-level", "LEVEL", "info", "error, warn, info or debug"},
    {"kernel", "NAME", "auto", "auto, portable, avx2 or avx512"},
    {"help", NULL, NULL, "show this"},
    {"version", NULL, NULL, "show the version"},
};

static void print_help(void)
{
    puts("Usage: rankd --data DIR [OPTION...]\n\n"
         "Keeps named bitvectors in DIR and serves rank, select and set expressions.\n");
    for (size_t i = 0; i < OPTION_COUNT; i++) {
        int width = printf("  --%s %s", specs[i].name, specs[i].value ? specs[i].value : "");
        printf("%*s%s", 30 - width, "", specs[i].help);
        if (specs[i].preset)
            printf(" (default: %s)", specs[i].preset);
        putchar('\n');
    }
    puts("\nEach option can also be a variable: RANKD_DATA, RANKD_MAX_SIZE and so on.\n\n"
         "Example:\n  rankd --data ./vectors --listen 127.0.0.1:7265");
}

static const char *from_environment(const char *option)
{
    char name[32] = "RANKD_";
    for (size_t i = 0; option[i]; i++)
        name[6 + i] = (char)(option[i] == '-' ? '_' : toupper(option[i]));
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static bool refuse(const char *const *values, enum option_index index, const char *expected)
{
    fprintf(stderr, "rankd: --%s takes %s, not \"%s\"\n", specs[index].name, expected,
            values[index]);
    return false;
}

static bool check_address(const char *const *values, enum option_index index)
{
    struct address address;
    return !values[index] || address_socket_path(values[index]) ||
           address_parse(values[index], &address) ||
           refuse(values, index, "HOST:PORT or unix:PATH");
}

static bool check_pair(const char *const *values, enum option_index one, enum option_index other)
{
    if ((values[one] != NULL) == (values[other] != NULL))
        return true;
    fprintf(stderr, "rankd: --%s and --%s go together\n", specs[one].name, specs[other].name);
    return false;
}

/* A size may end in one of `units`, each 1024 times the one before. */
static bool parse_number(const char *text, const char *units, uint64_t min, uint64_t max,
                         uint64_t *number)
{
    char *end;
    errno = 0;
    *number = strtoull(text, &end, 10);
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    uint32_t shift = unit ? 10 * (uint32_t)(unit - units + 1) : 0;
    if (unit)
        end += strcmp(end + 1, "iB") == 0 ? 3 : 1;
    if (!isdigit((unsigned char)text[0]) || errno != 0 || *end != '\0' || *number > max >> shift)
        return false;
    *number <<= shift;
    return *number >= min;
}

static bool parse_flag(const char *text, bool *flag)
{
    *flag = strcmp(text, "1") == 0 || strcmp(text, "true") == 0;
    return *flag || strcmp(text, "0") == 0 || strcmp(text, "false") == 0;
}

/* systemd gives a service its own readable copies of root's files, in a directory that it names. */
static const char *from_credentials(enum option_index index)
{
    static char paths[OPTION_COUNT][PATH_MAX];
    const char *directory = getenv("CREDENTIALS_DIRECTORY");
    if (!directory || !specs[index].value || strcmp(specs[index].value, "FILE") != 0)
        return NULL;
    snprintf(paths[index], PATH_MAX, "%s/rankd.%s", directory, specs[index].name);
    return access(paths[index], F_OK) == 0 ? paths[index] : NULL;
}

static bool check_label(const char *const *values, enum option_index index)
{
    const char *text = values[index];
    if (!text)
        return true;
    size_t size = 0;
    while (isalnum((unsigned char)text[size]) || (text[size] && strchr("._-", text[size])))
        size++;
    return (size > 0 && size <= CLUSTER_NAME_BYTES_MAX && text[size] == '\0') ||
           refuse(values, index, "up to 64 letters, digits, dots, dashes and underscores");
}

/* A replica that was started alone by mistake would leave its cluster at the first write. */
static bool check_alone(const char *const *values)
{
    for (enum option_index index = CLUSTER; index <= PEER_CA; index++) {
        if (values[index]) {
            fprintf(stderr, "rankd: --%s needs --etcd\n", specs[index].name);
            return false;
        }
    }
    return true;
}

static bool convert_cluster(const char *const *values, struct cluster_options *options)
{
    if (!values[ETCD])
        return check_alone(values);
    *options =
        (struct cluster_options){.etcd = {values[ETCD], values[ETCD_CA], values[ETCD_CERT],
                                          values[ETCD_KEY], values[ETCD_USER_FILE]},
                                 .cluster = values[CLUSTER] ? values[CLUSTER] : CLUSTER_DEFAULT,
                                 .shard = values[SHARD] ? values[SHARD] : SHARD_DEFAULT,
                                 .advertise = values[ADVERTISE],
                                 .directory = values[DATA],
                                 .token_file = values[TOKEN_FILE],
                                 .peer_ca = values[PEER_CA] ? values[PEER_CA] : values[TLS_CERT]};
    if (!check_pair(values, ETCD_CERT, ETCD_KEY))
        return false;
    if (!etcd_urls_are_valid(values[ETCD]))
        return refuse(values, ETCD, "up to 16 URLs, all with http:// or all with https://");
    if (values[ADVERTISE] && strpbrk(values[ADVERTISE], ", "))
        return refuse(values, ADVERTISE, "one address");
    return check_label(values, CLUSTER) && check_label(values, SHARD) &&
           check_address(values, ADVERTISE);
}

static bool convert(const char *const *values, struct options *options)
{
    cpu_set_t cores;
    struct address address;
    *options = (struct options){.store = {.path = values[DATA],
                                          .kernel = values[KERNEL_NAME],
                                          .downloads_max = DOWNLOADS_MAX},
                                .listen = values[LISTEN],
                                .unix_socket = values[UNIX_SOCKET],
                                .redis_listen = values[REDIS_LISTEN],
                                .metrics_listen = values[METRICS_LISTEN],
                                .token_file = values[TOKEN_FILE],
                                .tls_cert = values[TLS_CERT],
                                .tls_key = values[TLS_KEY],
                                .threads = 1};
    if (sched_getaffinity(0, sizeof cores, &cores) == 0)
        options->threads = min64((uint64_t)CPU_COUNT(&cores), THREADS_DEFAULT_MAX);
    if (!values[DATA]) {
        fputs("rankd: --data DIR is required; see rankd --help\n", stderr);
        return false;
    }
    if (!check_pair(values, TLS_CERT, TLS_KEY) || !check_address(values, LISTEN) ||
        !check_address(values, REDIS_LISTEN) || !convert_cluster(values, &options->cluster))
        return false;
    if (values[METRICS_LISTEN] && !address_parse(values[METRICS_LISTEN], &address))
        return refuse(values, METRICS_LISTEN, "HOST:PORT");
    if (values[THREADS] &&
        !parse_number(values[THREADS], "", 1, SERVICE_THREADS_MAX, &options->threads))
        return refuse(values, THREADS, "a number from 1 to 64");
    if (!parse_number(values[MAX_SIZE], "KMGT", STORE_SIZE_MIN, UINT64_C(64) << 40,
                      &options->store.max_bytes))
        return refuse(values, MAX_SIZE, "a size from 1M to 64T");
    if (!parse_number(values[CACHE_SIZE], "KMGT", 0, UINT64_C(1) << 40,
                      &options->store.cache_bytes))
        return refuse(values, CACHE_SIZE, "a size from 0 to 1T");
    if (!parse_number(values[MAX_CONNECTIONS], "", 1, 1000000, &options->connections_max))
        return refuse(values, MAX_CONNECTIONS, "a number from 1 to 1000000");
    if (!parse_number(values[STALL_SECONDS], "", 1, 86400, &options->stall_seconds))
        return refuse(values, STALL_SECONDS, "a number from 1 to 86400");
    if (values[ALLOW_ANONYMOUS] && !parse_flag(values[ALLOW_ANONYMOUS], &options->allow_anonymous))
        return refuse(values, ALLOW_ANONYMOUS, "1 or 0 from the environment");
    if (!store_has_kernel(options->store.kernel))
        return refuse(values, KERNEL_NAME, "auto or a kernel that this processor has");
    return log_set_level(values[LOG_LEVEL]) ||
           refuse(values, LOG_LEVEL, "error, warn, info or debug");
}

bool options_parse(int argc, char **argv, struct options *options, int *status)
{
    struct option known[OPTION_COUNT + 1] = {{0}};
    const char *values[OPTION_COUNT];
    for (int i = 0; i < OPTION_COUNT; i++) {
        known[i] = (struct option){specs[i].name, specs[i].value ? required_argument : no_argument,
                                   NULL, i};
        const char *variable = i < HELP ? from_environment(specs[i].name) : NULL;
        variable = variable ? variable : from_credentials((enum option_index)i);
        values[i] = variable ? variable : specs[i].preset;
    }
    *status = 2;
    for (int index; (index = getopt_long(argc, argv, "h", known, NULL)) != -1;) {
        if (index == 'h')
            index = HELP;
        if (index >= OPTION_COUNT) {
            fputs("See rankd --help.\n", stderr);
            return false;
        }
        values[index] = optarg ? optarg : "1";
    }
    if (values[HELP] || values[VERSION]) {
        if (values[HELP])
            print_help();
        else
            puts("rankd " RANKD_VERSION_TEXT);
        *status = 0;
        return false;
    }
    if (optind < argc) {
        fprintf(stderr, "rankd: unexpected argument \"%s\"; see rankd --help\n", argv[optind]);
        return false;
    }
    return convert(values, options);
}
