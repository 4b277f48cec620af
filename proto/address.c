#include "proto/address.h"

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool address_parse(const char *text, struct address *address)
{
    bool bracketed = text[0] == '[';
    const char *host = text + bracketed;
    size_t host_size = strcspn(host, bracketed ? "]" : ":");
    if (host_size == 0 || host_size >= sizeof address->host ||
        (bracketed && host[host_size] != ']'))
        return false;
    const char *rest = host + host_size + bracketed;
    if (rest[0] == '\0')
        rest = strchr(ADDRESS_DEFAULT, ':');
    size_t digits = strspn(rest + 1, "0123456789");
    if (rest[0] != ':' || digits == 0 || digits >= sizeof address->port ||
        rest[1 + digits] != '\0' || strtoul(rest + 1, NULL, 10) > 65535)
        return false;
    memcpy(address->host, host, host_size);
    address->host[host_size] = '\0';
    memcpy(address->port, rest + 1, digits + 1);
    return true;
}

const char *address_socket_path(const char *text)
{
    if (strncmp(text, "unix:", 5) != 0)
        return NULL;
    const char *path = text + 5;
    return path[strspn(path, "0123456789")] != '\0' ? path : NULL;
}

bool address_of_socket(const char *path, struct sockaddr_un *address)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t size = strlen(path);
    if (size == 0 || size >= sizeof address->sun_path)
        return false;
    memcpy(address->sun_path, path, size);
    return true;
}

void address_format(const struct sockaddr_storage *socket_address, char text[ADDRESS_TEXT_BYTES])
{
    char host[64] = "?";
    char port[8] = "?";
    getnameinfo((const struct sockaddr *)socket_address, sizeof *socket_address, host, sizeof host,
                port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(text, ADDRESS_TEXT_BYTES, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
}
