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

enum option_index {
    DATA,
    LISTEN,
    THREADS,
    MAX_SIZE,
    MAX_CONNECTIONS,
    STALL_SECONDS,
    TOKEN_FILE,
    ALLOW_ANONYMOUS,
    TLS_CERT,
    TLS_KEY,
    METRICS_LISTEN,
    LOG_LEVEL,
    KERNEL_NAME,
    HELP,
    VERSION,
    OPTION_COUNT,
};

static const struct {
    const char *name, *value, *preset, *help;
} specs[OPTION_COUNT] = {
    {"data", "DIR", NULL, "where the store is; created if need be"},
    {"listen", "HOST:PORT", ADDRESS_DEFAULT, "port 0 takes a free one"},
    {"threads", "N", NULL, "event loops (default: one a core, up to 4)"},
    {"max-size", "BYTES", "1T", "the largest data.mdb; takes K, M, G or T"},
    {"max-connections", "N", "10000", "more are refused"},
    {"stall-seconds", "N", "60", "for a request or reply to make progress"},
    {"token-file", "FILE", NULL, "lines of \"rw TOKEN\" or \"ro TOKEN\""},
    {"allow-anonymous", NULL, NULL, "listen beyond loopback without tokens"},
    {"tls-cert", "FILE", NULL, "the certificate chain, in PEM"},
    {"tls-key", "FILE", NULL, "its private key, in PEM"},
    {"metrics-listen", "HOST:PORT", NULL, "serve /metrics and /health over HTTP"},
    {"log-level", "LEVEL", "info", "error, warn, info or debug"},
    {"kernel", "NAME", "auto", "auto, portable or avx2"},
    {"help", NULL, NULL, "show this"},
    {"version", NULL, NULL, "show the version"},
};

static void print_help(void)
{
    puts("Usage: rankd --data DIR [OPTION...]\n\n"
         "Keeps named bitvectors in DIR and answers rank and select over TCP.\n");
    for (size_t i = 0; i < OPTION_COUNT; i++) {
        int width = printf("  --%s %s", specs[i].name, specs[i].value ? specs[i].value : "");
        printf("%*s%s", 30 - width, "", specs[i].help);
        if (specs[i].preset)
            printf(" (default %s)", specs[i].preset);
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
    if (!directory || (index != TOKEN_FILE && index != TLS_CERT && index != TLS_KEY))
        return NULL;
    snprintf(paths[index], PATH_MAX, "%s/rankd.%s", directory, specs[index].name);
    return access(paths[index], F_OK) == 0 ? paths[index] : NULL;
}

static bool convert(const char *const *values, struct options *options)
{
    cpu_set_t cores;
    struct address address;
    *options = (struct options){.store = {values[DATA], 0, values[KERNEL_NAME]},
                                .listen = values[LISTEN],
                                .metrics_listen = values[METRICS_LISTEN],
                                .token_file = values[TOKEN_FILE],
                                .tls_cert = values[TLS_CERT],
                                .tls_key = values[TLS_KEY],
                                .threads = 1};
    if (sched_getaffinity(0, sizeof cores, &cores) == 0)
        options->threads = min64((uint64_t)CPU_COUNT(&cores), THREADS_DEFAULT_MAX);
    if (!values[DATA] || !values[TLS_CERT] != !values[TLS_KEY]) {
        fputs(values[DATA] ? "rankd: --tls-cert and --tls-key go together\n"
                           : "rankd: --data DIR is required; see rankd --help\n",
              stderr);
        return false;
    }
    if (!address_parse(values[LISTEN], &address))
        return refuse(values, LISTEN, "HOST:PORT");
    if (values[METRICS_LISTEN] && !address_parse(values[METRICS_LISTEN], &address))
        return refuse(values, METRICS_LISTEN, "HOST:PORT");
    if (values[THREADS] &&
        !parse_number(values[THREADS], "", 1, SERVICE_THREADS_MAX, &options->threads))
        return refuse(values, THREADS, "a number from 1 to 64");
    if (!parse_number(values[MAX_SIZE], "KMGT", STORE_SIZE_MIN, UINT64_C(64) << 40,
                      &options->store.max_bytes))
        return refuse(values, MAX_SIZE, "a size from 1M to 64T");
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
