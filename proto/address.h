/* HOST:PORT and unix:PATH, as both programs take and print it. */
#ifndef PROTO_ADDRESS_H
#define PROTO_ADDRESS_H

#include <stdbool.h>
#include <sys/socket.h>
#include <sys/un.h>

#define ADDRESS_DEFAULT "127.0.0.1:7265"
#define ADDRESS_TEXT_BYTES 120

struct address {
    char host[256];
    char port[6];
};

/* Takes HOST:PORT or [IPV6]:PORT. Without a port it is 7265. */
bool address_parse(const char *text, struct address *address);

/* The PATH of unix:PATH, or NULL for any other text, such as port 80 of a host named unix. */
const char *address_socket_path(const char *text);

/* False if the path is empty or too long for a socket. */
bool address_of_socket(const char *path, struct sockaddr_un *address);

void address_format(const struct sockaddr_storage *socket_address, char text[ADDRESS_TEXT_BYTES]);

#endif
