/* Settings of a Linux network device. Each call waits for the kernel's verdict. */
#pragma once

#include "common/addr.h"

#include <libmnl/libmnl.h>

#define NETLINK_BUFFER 32768
#define NETLINK_ORIGIN_BRAID 181 /* marks the addresses that we add, since Linux 5.18 */

/* Sends a request, and passes each answer to `take`, which may be NULL. */
int netlink_ask(const struct nlmsghdr *request, mnl_cb_t take, void *context);

/* The same for a whole table. -EINTR if it changed meanwhile. */
int netlink_dump(uint16_t type, mnl_cb_t take, void *context);

/* Also brings the device up. `mac` may be NULL, to leave it. */
int netlink_link_set(unsigned ifindex, const struct mac_addr *mac, unsigned mtu);

int netlink_address_add(unsigned ifindex, const struct ip_prefix *address);
int netlink_address_del(unsigned ifindex, const struct ip_prefix *address);
