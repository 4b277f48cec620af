/* HOST:PORT, as both programs take and print it. */
#ifndef PROTO_ADDRESS_H
#define PROTO_ADDRESS_H

#include <stdbool.h>
#include <sys/socket.h>

#define ADDRESS_DEFAULT "127.0.0.1:7265"
#define ADDRESS_TEXT_BYTES 80

struct address {
    char host[256];
    char port[6];
};

/* Takes HOST:PORT or [IPV6]:PORT. Without a port it is 7265. */
bool address_parse(const char *text, struct address *address);

void address_format(const struct sockaddr_storage *socket_address, char text[ADDRESS_TEXT_BYTES]);

#endif
