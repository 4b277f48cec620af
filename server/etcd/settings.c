/* From the options to the members, the certificates and the password. */
#include <errno.h>
#include <stdio.h>

#include "server/etcd/etcd.h"

#define PORT_DEFAULT ":2379"

static bool skip(const char **text, const char *start)
{
    bool has_it = strncmp(*text, start, strlen(start)) == 0;
    *text += has_it ? strlen(start) : 0;
    return has_it;
}

/* Takes the URL at *text, up to a comma. */
static bool parse_url(const char **text, struct etcd_member *member, bool *has_tls)
{
    *has_tls = skip(text, "https://");
    if (!*has_tls)
        skip(text, "http://");
    size_t size = strcspn(*text, ",/");
    if (size == 0 || size + sizeof PORT_DEFAULT > sizeof member->text)
        return false;
    bool has_port = (*text)[size - 1] != ']' && memchr(*text, ':', size);
    snprintf(member->text, sizeof member->text, "%.*s%s", (int)size, *text,
             has_port ? "" : PORT_DEFAULT);
    *text += size;
    skip(text, "/");
    return address_parse(member->text, &member->address);
}

static bool parse_urls(const char *text, struct etcd *etcd, bool *has_tls)
{
    etcd->member_count = 0;
    do {
        bool this_has_tls;
        if (etcd->member_count == ETCD_MEMBERS_MAX ||
            !parse_url(&text, &etcd->members[etcd->member_count], &this_has_tls) ||
            (etcd->member_count > 0 && this_has_tls != *has_tls))
            return false;
        *has_tls = this_has_tls;
        etcd->member_count++;
    } while (skip(&text, ","));
    return *text == '\0';
}

bool etcd_urls_are_valid(const char *urls)
{
    struct etcd unused;
    bool has_tls = false;
    return parse_urls(urls, &unused, &has_tls);
}

static bool cannot_read(const char *path, struct fault *fault)
{
    return FAIL(fault, FAULT_INVALID, "cannot use %s: %s", path, channel_tls_failure());
}

static bool load_tls(struct etcd *etcd, const struct etcd_options *options, struct fault *fault)
{
    static const unsigned char http_2[] = {2, 'h', '2'};
    SSL_CTX *tls = etcd->tls = channel_new_context(false);
    if (!tls || SSL_CTX_set_alpn_protos(tls, http_2, sizeof http_2) != 0)
        return fault_no_memory(fault);
    if (!channel_trust(tls, options->ca_file))
        return cannot_read(options->ca_file ? options->ca_file : "the system's authorities", fault);
    if (!options->cert_file)
        return true;
    SSL_CTX_set_default_passwd_cb_userdata(tls, ""); /* Or it would ask on the terminal. */
    if (!SSL_CTX_use_certificate_chain_file(tls, options->cert_file))
        return cannot_read(options->cert_file, fault);
    return SSL_CTX_use_PrivateKey_file(tls, options->key_file, SSL_FILETYPE_PEM) ||
           cannot_read(options->key_file, fault);
}

static bool load_user(struct etcd *etcd, const char *path, struct fault *fault)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return FAIL(fault, FAULT_INVALID, "cannot read %s: %s", path, strerror(errno));
    bool is_whole =
        fgets(etcd->user, sizeof etcd->user, file) && strlen(etcd->user) < sizeof etcd->user - 1;
    fclose(file);
    etcd->user[strcspn(etcd->user, "\r\n")] = '\0';
    char *colon = strchr(etcd->user, ':');
    if (!is_whole || !colon || colon == etcd->user)
        return FAIL(fault, FAULT_INVALID, "%s must have one line: USER:PASSWORD", path);
    *colon = '\0';
    etcd->password = colon + 1;
    return true;
}

bool etcd_init(struct etcd *etcd, const struct etcd_options *options, struct fault *fault)
{
    bool has_tls = false;
    *etcd = (struct etcd){.lock = PTHREAD_MUTEX_INITIALIZER};
    if (!parse_urls(options->urls, etcd, &has_tls))
        return FAIL(fault, FAULT_INVALID, "\"%s\" is not a list of URLs", options->urls);
    if (!has_tls && (options->ca_file || options->cert_file))
        return FAIL(fault, FAULT_INVALID, "certificates for etcd need URLs with https://");
    return (!has_tls || load_tls(etcd, options, fault)) &&
           (!options->user_file || load_user(etcd, options->user_file, fault));
}

void etcd_free(struct etcd *etcd)
{
    SSL_CTX_free(etcd->tls);
    explicit_bzero(etcd->user, sizeof etcd->user);
}
