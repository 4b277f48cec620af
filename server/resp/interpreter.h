/* Runs the records of a script as calls. The script's context is the service, and its output is
 * the reply. */
#ifndef SERVER_RESP_INTERPRETER_H
#define SERVER_RESP_INTERPRETER_H

#include "storage/store.h"

extern const struct script_language resp_language;

#endif
