/* Which of our addresses a packet of our own is sent from. */
#pragma once

#include "dataplane/stack/link.h"

/* Our best address for talking to `peer` through this link. There always is one. */
struct ip_addr link_source(const struct stack *stack, const struct link *link,
                           const struct ip_addr *peer);

/*
 * The same, but public if `peer` is and we have such an address anywhere. It is for what must
 * arrive: providers filter private sources, and a connection hangs without its "too big".
 */
struct ip_addr source_past_filters(const struct stack *stack, const struct link *link,
                                   const struct ip_addr *peer);

/* Says what to configure, once for each family, if `source` stands in for an address that we lack.
 */
void source_warn_if_made_up(struct stack *stack, const struct ip_addr *source);
