/*
 * The messages that move records, which all distributions share. An update carries a record; an
 * offer names a version, and the receiver requests the record if that is newer than its own.
 */
#pragma once

#include "controlplane/core/database/database.h"

/* How far an update goes. Values in between are the hops it has left. */
#define TTL_FLOOD 0       /* to everyone, for certain */
#define TTL_UNLIMITED 255 /* to everyone, as chance allows */

void exchange_send(struct router *router, struct neighbor *neighbor, const struct record *record,
                   uint8_t ttl);

/* Both name the TTL with which the record is to be sent. */
void exchange_offer(struct router *router, struct neighbor *neighbor, const struct record *record,
                    uint8_t ttl);
void exchange_request(struct router *router, struct neighbor *neighbor, uint32_t origin,
                      enum record_kind kind, uint8_t ttl);

int exchange_receive_update(struct router *router, struct neighbor *neighbor, struct reader in);
int exchange_receive_offers(struct router *router, struct neighbor *neighbor, struct reader in);
int exchange_receive_requests(struct router *router, struct neighbor *neighbor, struct reader in);
