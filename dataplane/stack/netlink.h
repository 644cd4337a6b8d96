/* Settings of a Linux network device. Each call waits for the kernel's verdict. */
#pragma once

#include "common/addr.h"

/* Also brings the device up. `mac` may be NULL, to leave it. */
int netlink_link_set(unsigned ifindex, const struct mac_addr *mac, unsigned mtu);

int netlink_address_add(unsigned ifindex, const struct ip_prefix *address);
int netlink_address_del(unsigned ifindex, const struct ip_prefix *address);
