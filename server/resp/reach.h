/* Finds the names in a script of Redis commands. */
#ifndef SERVER_RESP_REACH_H
#define SERVER_RESP_REACH_H

#include "server/resp/records.h"

/* Shows `visit` the keys among the words of the record at hand. */
void reach_visit_keys(const struct records *records,
                      void (*visit)(void *context, struct bytes name), void *context);

/* As in struct script_language. */
bool reach_find(struct bytes text, void (*visit)(void *context, struct bytes name), void *context,
                struct script_reach *reach);

#endif
