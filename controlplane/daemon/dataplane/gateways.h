/* Has braid-dp watch the gateways of the routes, and passes its verdicts to the RIB. */
#pragma once

#include "common/channel/client.h"
#include "controlplane/daemon/rib/group.h"

/* Returns false if the channel had no room for everything. */
bool gateways_send(struct watches *watches, const struct gateways_config *config,
                   struct channel_client *channel);

/* Returns the watch if its state has changed, from `before`; otherwise NULL. */
const struct watch *gateways_report(struct groups *groups, const struct channel_gateway *report,
                                    enum gateway_state *before);

/* How many are in this state, of those whose links are up. */
size_t gateways_count(const struct groups *groups, enum gateway_state state);
