/*
 * The layout: which interfaces a router has, on which devices and VLANs, under which numbers.
 *
 * braid-dp starts with that of its config file, and braid-cp has the last word. It proposes one by
 * LAYOUT_BEGIN and a LAYOUT_ADD for each interface, which changes nothing. CHECK_LAYOUT asks
 * whether the proposal could be carried out, and LAYOUT_COMMIT carries it out, wholly or not at
 * all. The check is the stricter. A commit also takes what a restart would: a working interface may
 * move to a device that is missing, and an MTU beyond a port's is left for INTERFACE_SET to refuse.
 * The check may have to try a device, and then answers after later requests.
 *
 * The operations after a commit may use its numbers, though a new device has no carrier until it
 * has started. A number that stays is the same interface, whatever its name, device or VLAN is now.
 * A LINK and a DEVICE follow for every interface.
 */
#pragma once

#include "common/channel/codec.h"
#include "common/config/config.h"

/* The length of the definition's closing array. */
size_t layout_definition_count(const struct interface_config *interface);

/* Fills in a zeroed definition of that length. */
void layout_define(struct channel_definition *definition, const struct interface_config *interface);

/* The reverse, for an interface_list to own. What a definition lacks is left at its default. */
struct interface_config layout_interface(const struct channel_definition *definition, size_t count);

/* Equal for lists that give braid-dp the same layout. */
uint64_t layout_digest(const struct interface_list *interfaces);
