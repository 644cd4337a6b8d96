/* Hands what comes up from braid-dp, and out of the core, to the parts that it concerns. */
#pragma once

#include "controlplane/daemon/daemon.h"

/* Their context is the struct daemon. */
extern const struct channel_handlers dispatch_from_dataplane;
extern const struct protocol_handlers dispatch_from_core;

/* Takes what braid-dp has sent, and notices when it has been away too long to be forwarding. */
void dispatch_receive(struct daemon *daemon, uint64_t now_us);
