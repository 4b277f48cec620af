/* From a rankd.Request to a command. */
#ifndef SERVER_PROTOBUF_DECODE_H
#define SERVER_PROTOBUF_DECODE_H

#include "proto/frame.h"
#include "storage/store.h"

/* The command borrows from the decoder that made the message. Fails if the message says something
 * that no command can; the command's kind is set even then. */
bool decode_command(const Rankd__Request *request, struct decoder *decoder, struct command *command,
                    struct fault *fault);

#endif
