/* Routing netlink: sockets that never wait, and the attributes of their messages. */
#pragma once

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "common/addr.h"

#define RTNL_REQUEST_MAX 8192
#define RTNL_ATTRIBUTES 64 /* later types are passed over */

struct rtnl_attributes {
	const struct nlattr *by_type[RTNL_ATTRIBUTES];
};

/* `groups` are the RTMGRP_ notifications that it is to get. */
int rtnl_open(struct mnl_socket **socket, unsigned groups, struct error *err);
/* Accepts NULL. */
void rtnl_close(struct mnl_socket *socket);

/* Makes a change and returns the kernel's verdict, which overwrites the request. */
int rtnl_change(struct mnl_socket *socket, struct nlmsghdr *request);

/* Asks for all routes, next-hop objects or neighbours, by their RTM_GET type. */
int rtnl_ask_dump(struct mnl_socket *socket, uint16_t type);

/* Hands each message of one datagram to `visit`. Fails with -EAGAIN if there is none. */
int rtnl_receive(struct mnl_socket *socket,
                 void (*visit)(void *context, const struct nlmsghdr *message), void *context);

/* Whether the message ends a dump; if so, `result` says how. */
bool rtnl_ends_dump(const struct nlmsghdr *message, int *result);

/* Returns the message's fixed header, or NULL if it is too short for one of that size. */
const void *rtnl_parse(const struct nlmsghdr *message, size_t header_size,
                       struct rtnl_attributes *attributes);
void rtnl_parse_nested(const void *payload, size_t size, struct rtnl_attributes *attributes);

/* Both accept NULL for an attribute that is absent. */
uint32_t rtnl_u32(const struct nlattr *attribute, uint32_t absent);
/* Takes the address from `offset` to the attribute's end, and tells its family by its size. */
struct ip_addr rtnl_address(const struct nlattr *attribute, size_t offset);

void rtnl_put_address(struct nlmsghdr *message, uint16_t type, const struct ip_addr *address);

static inline uint8_t rtnl_family(const struct ip_addr *address)
{
	return address->family == IP_V4 ? AF_INET : AF_INET6;
}
