/* Has braid-dp watch the gateways of the routes, and passes its verdicts to the RIB. */
#pragma once

#include "common/channel/message.h"

struct daemon;

/* Returns false if the channel had no room for everything. */
bool gateways_send(struct daemon *daemon);

void gateways_report(struct daemon *daemon, const struct channel_gateway *report);

/* How many are in this state, of those whose links are up. */
size_t gateways_count(const struct daemon *daemon, enum gateway_state state);
