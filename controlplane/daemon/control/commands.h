/* Finds the command that a line asks for, and runs it. The context is a struct controls. */
#pragma once

#include "controlplane/daemon/control/command.h"

struct request *commands_begin(void *context, unsigned *streams, const char *line, size_t length);
json_t *commands_run(void *context, struct request *request);
