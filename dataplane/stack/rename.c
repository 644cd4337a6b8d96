#include "dataplane/stack/rename.h"

#include "dataplane/stack/netlink.h"

#include <errno.h>
#include <glib.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

/* What the kernel drops when an interface goes down, as the requests that bring it back. */
struct saved {
	unsigned ifindex;
	GByteArray *requests;
};

/* `name` may be NULL. */
static int set_link(unsigned ifindex, const char *name, unsigned change, unsigned flags)
{
	_Alignas(struct nlmsghdr) char bytes[128] = {0};
	struct nlmsghdr *header = mnl_nlmsg_put_header(bytes);
	struct ifinfomsg *link = mnl_nlmsg_put_extra_header(header, sizeof(*link));

	header->nlmsg_type = RTM_NEWLINK;
	header->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
	*link = (struct ifinfomsg){
		.ifi_index = (int)ifindex, .ifi_flags = flags, .ifi_change = change};
	if (name)
		mnl_attr_put_strz(header, IFLA_IFNAME, name);
	return netlink_ask(header, NULL, NULL);
}

static struct nlmsghdr *keep(struct saved *saved, const struct nlmsghdr *header)
{
	guint offset = saved->requests->len;

	g_byte_array_append(saved->requests, (const guint8 *)header, MNL_ALIGN(header->nlmsg_len));

	struct nlmsghdr *copy = (struct nlmsghdr *)(saved->requests->data + offset);

	copy->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | NLM_F_CREATE;
	return copy;
}

static int save_address(const struct nlmsghdr *header, void *context)
{
	const struct ifaddrmsg *address = mnl_nlmsg_get_payload(header);
	struct saved *saved = context;

	if (address->ifa_index == saved->ifindex)
		keep(saved, header);
	return MNL_CB_OK;
}

/* Also clears the hops' flags of state, which the kernel refuses in a request. */
static bool has_hop_on(struct nlattr *multipath, unsigned ifindex)
{
	struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	bool found = false;

	for (int left = mnl_attr_get_payload_len(multipath); RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
		hop->rtnh_flags &= RTNH_F_ONLINK;
		found |= hop->rtnh_ifindex == (int)ifindex;
	}
	return found;
}

static int save_route(const struct nlmsghdr *header, void *context)
{
	struct saved *saved = context;
	guint before = saved->requests->len;
	struct nlmsghdr *copy = keep(saved, header);
	struct rtmsg *route = mnl_nlmsg_get_payload(copy);
	struct nlattr *attribute;
	bool uses_it = false;

	route->rtm_flags &= RTNH_F_ONLINK;
	mnl_attr_for_each(attribute, copy, sizeof(*route)) {
		if (mnl_attr_get_type(attribute) == RTA_OIF)
			uses_it |= mnl_attr_get_u32(attribute) == saved->ifindex;
		if (mnl_attr_get_type(attribute) == RTA_MULTIPATH)
			uses_it |= has_hop_on(attribute, saved->ifindex);
	}
	if (!uses_it || route->rtm_protocol == RTPROT_KERNEL)
		g_byte_array_set_size(saved->requests, before);
	return MNL_CB_OK;
}

/* Returns how many failed for another reason than that they are there already. */
static unsigned restore(const GByteArray *requests)
{
	const struct nlmsghdr *request = (const struct nlmsghdr *)requests->data;
	unsigned failures = 0;

	for (int left = (int)requests->len; mnl_nlmsg_ok(request, left);
	     request = mnl_nlmsg_next(request, &left)) {
		int rc = netlink_ask(request, NULL, NULL);

		failures += rc < 0 && rc != -EEXIST;
	}
	return failures;
}

int link_rename_while_down(unsigned ifindex, const char *name)
{
	g_autoptr(GByteArray) requests = g_byte_array_new();
	struct saved saved = {ifindex, requests};

	netlink_dump(RTM_GETADDR, save_address, &saved);
	netlink_dump(RTM_GETROUTE, save_route, &saved);
	set_link(ifindex, NULL, IFF_UP, 0);

	int rc = set_link(ifindex, name, 0, 0);

	set_link(ifindex, NULL, IFF_UP, IFF_UP);
	/* A route may come before the one that leads to its gateway. */
	if (restore(requests))
		restore(requests);
	return rc;
}

int link_rename(unsigned ifindex, const char *name)
{
	int rc = set_link(ifindex, name, 0, 0);

	return rc == -EBUSY ? link_rename_while_down(ifindex, name) : rc;
}
