#include "server/session/access.h"

static bool authenticate(struct session *session, struct bytes token, struct fault *fault)
{
    if (session->uploading) /* A feed that was denied would leave a hole. */
        return FAIL(fault, FAULT_INVALID, "the token cannot change during an upload");
    struct grant grant = tokens_check(&session->loop->service->tokens, token);
    if (grant.access == ACCESS_NONE)
        return FAIL(fault, FAULT_AUTH, "the token is not valid");
    session->grant = grant;
    return true;
}

bool access_allows(struct session *session, const struct command *command, struct fault *fault)
{
    if (command->kind == COMMAND_AUTHENTICATE)
        return authenticate(session, command->token, fault);
    if (session->grant.access == ACCESS_NONE)
        return access_needs_token(fault);
    bool changes = command_writes(command->kind) || command->kind == COMMAND_CLUSTER_FORGET ||
                   command->kind == COMMAND_CLUSTER_REBALANCE ||
                   command->kind == COMMAND_CLUSTER_DRAIN;
    return session->grant.access == ACCESS_WRITE || !changes ||
           FAIL(fault, FAULT_DENIED, "the token only allows reading");
}

bool access_still_holds(struct session *session, struct fault *fault)
{
    if (tokens_check_again(&session->loop->service->tokens, &session->grant))
        return true;
    session->grant.access = ACCESS_NONE;
    return FAIL(fault, FAULT_AUTH, "the token was withdrawn, or no longer allows writing");
}
