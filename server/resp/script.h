/* Puts Redis commands together as a script of the store. */
#ifndef SERVER_RESP_SCRIPT_H
#define SERVER_RESP_SCRIPT_H

#include "server/resp/call.h"
#include "server/session/protocol.h"

struct resp_script;

/* NULL without memory. The second takes NULL too. */
struct resp_script *resp_script_new(bool is_transaction);
void resp_script_free(struct resp_script *script);

/* These are false without memory. The call has not run. */
bool resp_script_add_call(struct resp_script *script, const struct call *call);
bool resp_script_add_reply(struct resp_script *script, struct bytes reply);

/* The size of its text, the memory that it holds, and its commands. */
size_t resp_script_bytes(const struct resp_script *script);
size_t resp_script_held_bytes(const struct resp_script *script);
size_t resp_script_count(const struct resp_script *script);

/* Makes it the request's command and memory. False without memory, and then it is freed. */
bool resp_script_submit(struct resp_script *script, const struct service *service,
                        struct request *request);

#endif
